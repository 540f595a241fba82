// A relief's solids in WebGL, seen without perspective from a point that turns around them.
import { request, versioned } from "./common.js";
import { listen, matchScreen, oncePerFrame } from "./gestures.js";

const VERTEX_SHADER = `#version 300 es
layout(location = 0) in vec3 position;
uniform vec3 centre, scale;
uniform mat3 turn;
out vec3 seen;
out vec2 place;
void main() {
  place = vec2(0, 1) + vec2(0.5, -0.5) * position.xy / centre.xy;
  seen = turn * (position - centre);
  gl_Position = vec4(seen * scale, 1);
}`;

const FRAGMENT_SHADER = `#version 300 es
precision highp float;
in vec3 seen;
in vec2 place;
uniform vec3 colour, up;
uniform sampler2D picture;
uniform bool expected;
out vec4 result;
void main() {
  vec3 normal = normalize(cross(dFdx(seen), dFdy(seen)));
  vec3 lit = colour * (0.45 + 0.55 * max(dot(normal, normalize(vec3(-0.25, 0.55, 0.8))), 0.0));
  vec4 stack = texture(picture, place);
  // From above, a stack shows the colour that its layers make together. Its sides show each filament.
  result = vec4(expected && dot(normal, up) > 0.7 && stack.a > 0.5 ? stack.rgb : lit, 1);
}`;

export class ReliefView {
  #solids = [];
  hidden = new Set();
  showsExpected = false;
  redraw = oncePerFrame(() => this.#draw());

  constructor(canvas, size) {
    const gl = canvas.getContext("webgl2", { preserveDrawingBuffer: true });
    if (!gl) throw new Error("This browser cannot draw in 3D (WebGL 2). Download the files and open them in a slicer.");
    Object.assign(this, { canvas, size, gl, program: gl.createProgram() });
    for (const [kind, source] of [[gl.VERTEX_SHADER, VERTEX_SHADER], [gl.FRAGMENT_SHADER, FRAGMENT_SHADER]]) {
      const shader = gl.createShader(kind);
      gl.shaderSource(shader, source);
      gl.compileShader(shader);
      gl.attachShader(this.program, shader);
    }
    gl.linkProgram(this.program);
    gl.useProgram(this.program);
    gl.enable(gl.DEPTH_TEST);
    gl.enable(gl.CULL_FACE); // where two filaments touch, only the face that looks at the viewer is drawn
    listen(canvas, this);
    this.fit();
  }

  async load(jobId, filaments, pictureUrl) {
    const { gl } = this;
    this.canvas.ariaBusy = "true";
    if (pictureUrl) {
      const picture = await createImageBitmap(await request("GET", pictureUrl, { as: "blob" }), { premultiplyAlpha: "none" });
      gl.bindTexture(gl.TEXTURE_2D, gl.createTexture());
      gl.texImage2D(gl.TEXTURE_2D, 0, gl.RGBA, gl.RGBA, gl.UNSIGNED_BYTE, picture);
      for (const filter of [gl.TEXTURE_MIN_FILTER, gl.TEXTURE_MAG_FILTER]) gl.texParameteri(gl.TEXTURE_2D, filter, gl.NEAREST);
      for (const wrap of [gl.TEXTURE_WRAP_S, gl.TEXTURE_WRAP_T]) gl.texParameteri(gl.TEXTURE_2D, wrap, gl.CLAMP_TO_EDGE);
      this.showsExpected = true;
    }
    for (const { name, colour, extruder } of filaments) {
      const data = await (await request("GET", versioned(`/view/${jobId}/meshes/${extruder}`, this.version), { as: "blob" })).arrayBuffer();
      const vertices = new Float32Array(data, 4, 3 * new Uint32Array(data, 0, 1)[0]);
      const corners = new Uint32Array(data, 4 + vertices.byteLength);
      const shape = gl.createVertexArray();
      gl.bindVertexArray(shape);
      for (const [target, content] of [[gl.ARRAY_BUFFER, vertices], [gl.ELEMENT_ARRAY_BUFFER, corners]]) {
        gl.bindBuffer(target, gl.createBuffer());
        gl.bufferData(target, content, gl.STATIC_DRAW);
      }
      gl.enableVertexAttribArray(0);
      gl.vertexAttribPointer(0, 3, gl.FLOAT, false, 0, 0);
      this.#solids.push({ name, shape, count: corners.length, rgb: colour.match(/\w\w/g).map((pair) => parseInt(pair, 16) / 255) });
    }
    this.#draw();
    this.canvas.ariaBusy = "false";
  }

  fit() {
    Object.assign(this, { spin: -0.3, tilt: 0.7, nearness: 1 });
    this.redraw();
  }

  move(dx, dy) {
    this.spin += dx / 200;
    this.tilt = Math.min(Math.max(this.tilt - dy / 200, 0), Math.PI);
    this.redraw();
  }

  zoom(factor) {
    this.nearness = Math.min(Math.max(this.nearness * factor, 0.4), 60);
    this.redraw();
  }

  #draw() {
    const { gl, canvas } = this;
    const uniform = (name) => gl.getUniformLocation(this.program, name);
    matchScreen(canvas);
    gl.viewport(0, 0, canvas.width, canvas.height);
    gl.clear(gl.COLOR_BUFFER_BIT | gl.DEPTH_BUFFER_BIT);
    const [cosSpin, sinSpin, cosTilt, sinTilt] = [this.spin, this.tilt].flatMap((angle) => [Math.cos(angle), Math.sin(angle)]);
    const rows = [cosSpin, -sinSpin, 0, cosTilt * sinSpin, cosTilt * cosSpin, sinTilt, -sinTilt * sinSpin, -sinTilt * cosSpin, cosTilt];
    const radius = Math.hypot(...this.size) / 2;
    const pixels = (this.nearness * Math.min(canvas.width, canvas.height)) / radius;
    gl.uniformMatrix3fv(uniform("turn"), true, rows);
    gl.uniform3f(uniform("up"), rows[2], rows[5], rows[8]);
    gl.uniform1i(uniform("expected"), this.showsExpected && !this.hidden.size); // without a filament, the stacks are others
    gl.uniform3fv(uniform("centre"), this.size.map((length) => length / 2));
    gl.uniform3f(uniform("scale"), pixels / canvas.width, pixels / canvas.height, -0.99 / radius);
    for (const { shape, count, rgb } of this.#solids.filter(({ name }) => !this.hidden.has(name))) {
      gl.uniform3fv(uniform("colour"), rgb);
      gl.bindVertexArray(shape);
      gl.drawElements(gl.TRIANGLES, count, gl.UNSIGNED_INT, 0);
    }
  }
}
