// The files that the server keeps by name.
import { basedOn, change } from "./acting.js";
import { LABELS, Refusal, request } from "./common.js";

export const pathOf = (kind, name) => `${kind}/${encodeURIComponent(name)}`;
// `version` is that of the file which it replaces, if there is one.
export const putFile = (name, content, version, fileName = content.name) =>
  change("PUT", `${pathOf("profiles", name)}?${new URLSearchParams({ file_name: fileName.slice(-200) })}`, { body: content, headers: basedOn(version) });

// Keeps a file under a name that is free, and returns its entry. With `key`, it must be one that this key can take.
export async function keepFile(file, key) {
  const taken = new Set((await request("GET", "profiles")).map(({ name }) => name));
  const words = file.name.normalize().replace(/\.[^.]*$/, "").slice(0, 56).match(/[\p{L}\p{N}_]+(?:[.+-][\p{L}\p{N}_]+)*/gu);
  const stem = words?.join(" ") ?? "file";
  let name = stem;
  for (let number = 2; taken.has(name); number++) name = `${stem} ${number}`;
  await putFile(name, file);
  const kept = (await request("GET", "profiles")).find((each) => each.name === name);
  if (!key || kept.fits.includes(key)) return kept;
  await request("DELETE", pathOf("profiles", name));
  const other = kept.fits.length ? `it belongs under “${LABELS.get(kept.fits[0])}”` : key === "output_profile" ? "give the printer's CMYK or grey ICC profile" : "check that it is the right file";
  const detail = `${file.name} does not fit here; ${other}`;
  throw new Refusal(422, { detail, fields: { [key]: detail } });
}
