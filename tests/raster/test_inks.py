import numpy as np
import pytest
from pikepdf import Array, Dictionary, Name
from PIL import Image

from rip_workers.base.errors import TicketError
from rip_workers.raster.pdf.objects.colour import rewrite_neutrals
from tests.raster.artwork import (
    FILL,
    SRGB,
    document,
    encoded,
    font,
    form,
    linear_grey_profile,
    noise,
    other_press_profile,
    pdf_image,
    pdf_of,
    press_profile,
    saved,
    spot,
    swapped_profile,
    tagged,
    with_resources,
)
from tests.raster.running import rip

OVERPRINT = Dictionary(OP=True, op=True, OPM=1)


@pytest.fixture(params=["default", "profile"])
def press(request, tmp_path):
    (tmp_path / "press %d.icc").write_bytes(other_press_profile())
    return {"inks": "CMYK"} | ({"output_profile": str(tmp_path / "press %d.icc")} if request.param == "profile" else {})


def colourful(content, *, transparent=False):
    pdf = document(content + " /Half gs 39 19 1 1 re f" * transparent)
    spaces = {
        "SRGB": tagged(pdf, SRGB, 3),
        "Grey": tagged(pdf, linear_grey_profile(), 1),
        "Press": tagged(pdf, press_profile(), 4),
        "Gold": spot("Gold", [0, 0.2, 1, 0]),
        "Varnish": spot("Varnish", [0.4, 0, 0, 0]),
    }
    states = {"Over": OVERPRINT, "Half": Dictionary(ca=0.5)}
    group = Dictionary(S=Name.Transparency, CS=Name.DeviceRGB, I=True)
    if transparent:
        pdf.pages[0].Group = group
    with_resources(
        pdf,
        ColorSpace={name: space for name, space in spaces.items() if f"/{name} " in content},
        ExtGState={
            name: state for name, state in states.items() if f"/{name} " in content or (name == "Half" and transparent)
        },
        Font={"F": font("Helvetica-Bold")},
        XObject={"Form": form(pdf, f"0 0 0 rg {FILL}", Group=group)} if "/Form" in content else {},
    )
    return saved(pdf)


def at(result, column=20):
    return result.ink[10, column].tolist()


BLACKS = ["0 g", "0 0 0 rg", "0 0 0 1 k", "/SRGB cs 0 0 0 scn", "/SRGB cs", "/Grey cs 0 sc", "/Press cs 0 0 0 1 scn"]


@pytest.mark.parametrize("transparent", [False, True])
def test_black_text_is_solid_k_alone(press, transparent):
    text = " ".join(f"q {black} BT /F 9 Tf {5 * index} 5 Td (I) Tj ET Q" for index, black in enumerate(BLACKS))
    for keys in (press, {"inks": "K"}):
        ink = rip(colourful(text, transparent=transparent), dpi=144, **keys).ink[5:]
        assert not ink[..., :-1].any()
        assert [ink[:, 10 * index : 10 * index + 10].max() for index in range(len(BLACKS))] == [255] * len(BLACKS)


def test_black_in_forms_strokes_and_greys_is_k_alone(press):
    assert at(rip(colourful("/Form Do"), **press)) == [0, 0, 0, 255]
    assert at(rip(colourful(".6 .6 .6 RG 50 w 0 10 m 40 10 l S"), **press)) == [0, 0, 0, 102]


def test_a_colour_after_black_keeps_its_space():
    red = at(rip(colourful(f"/SRGB cs 1 0 0 scn {FILL}"), inks="CMYK"))
    assert red[0] < 10 and min(red[1:3]) > 220
    assert at(rip(colourful(f"/SRGB cs 0 0 0 scn q 0 0 0 1 k Q 1 0 0 scn {FILL}"), inks="CMYK")) == red


def test_a_form_that_inherits_its_colour_space_keeps_its_colour():
    pdf = document("/SRGB cs 0 0 0 scn /Form Do")
    with_resources(pdf, ColorSpace={"SRGB": tagged(pdf, SRGB, 3)}, XObject={"Form": form(pdf, f"1 0 0 scn {FILL}")})
    assert at(rip(saved(pdf), inks="CMYK")) == at(rip(colourful(f"/SRGB cs 1 0 0 scn {FILL}"), inks="CMYK"))


@pytest.mark.parametrize(
    "commands",
    [b"(a (0 0 0 rg) \\) 0 0 0 rg) Tj", b"% 0 0 0 rg\n", b"BI /W 9 /H 1 ID 0 0 0 rg \nEI", b"1 0 0 rg", b"0 0 0 /rg"],
)
def test_only_operators_are_rewritten(commands):
    assert rewrite_neutrals(commands + b" 0 0 0 rg", {b"/DeviceRGB": 3}, bool).split() == [
        *commands.split(),
        b"0.00000",
        b"g",
    ]


@pytest.mark.parametrize("transparent", [False, True])
def test_device_cmyk_passes_unchanged(press, transparent):
    assert at(rip(colourful(f"0.2 0.4 0.6 0.8 k {FILL}", transparent=transparent), **press)) == [51, 102, 153, 204]


def as_pdf(pixels, space):
    pdf = document("40 0 0 20 0 0 cm /I Do")
    return saved(with_resources(pdf, XObject={"I": pdf_image(pdf, pixels, space(pdf) if callable(space) else space)}))


def test_cmyk_and_grey_images_pass_unchanged(press):
    pixels = noise(20, 40, 4)
    image = Image.frombytes("CMYK", (40, 20), pixels.tobytes())
    assert np.array_equal(rip(as_pdf(pixels, Name.DeviceCMYK), **press).ink, pixels)
    assert np.array_equal(rip(encoded(image, "TIFF"), **press).ink, pixels)
    for artwork in (as_pdf(pixels[..., 0], Name.DeviceGray), encoded(pixels[..., 0], "PNG")):
        assert np.array_equal(rip(artwork, **press).ink, np.pad(~pixels[..., :1], ((0, 0), (0, 0), (3, 0))))


def test_tagged_cmyk_is_converted_only_to_a_profile(press):
    pixels = np.full((20, 40, 4), 100, np.uint8)
    image = encoded(Image.new("CMYK", (40, 20), (100,) * 4), "TIFF", icc_profile=press_profile())
    for artwork in (image, as_pdf(pixels, lambda pdf: tagged(pdf, press_profile(), 4))):
        assert np.array_equal(rip(artwork, **press).ink, pixels) == ("output_profile" not in press)


@pytest.mark.parametrize("intent", ["perceptual", "relative", "saturation", "absolute"])
def test_an_rgb_image_separates_as_it_does_in_a_pdf(press, intent):
    pixels = noise(20, 40, 3)
    alone, inside = (
        rip(artwork, intent=intent, **press).ink for artwork in (encoded(pixels, "PNG"), as_pdf(pixels, Name.DeviceRGB))
    )
    assert np.abs(alone.astype(int) - inside).mean() < 2


def test_an_rgb_image_turns_grey_as_it_does_in_a_pdf():
    pixels = noise(20, 40, 3)
    assert np.abs(rip(encoded(pixels, "PNG")).ink.astype(int) - rip(as_pdf(pixels, Name.DeviceRGB)).ink).max() <= 2
    alone, inside = encoded(pixels, "PNG", icc_profile=SRGB), as_pdf(pixels, lambda pdf: tagged(pdf, SRGB, 3))
    assert np.abs(rip(alone).ink.astype(int) - rip(inside).ink).mean() < 2


def test_the_profile_and_the_intent_count(tmp_path):
    (tmp_path / "half.icc").write_bytes(other_press_profile())
    artwork = pdf_of(f"0.2 0.3 0.7 rg {FILL}")
    usual = np.array(at(rip(artwork, inks="CMYK")))
    assert np.abs(at(rip(artwork, inks="CMYK", output_profile=str(tmp_path / "half.icc"))) - usual / 2).max() < 4
    assert at(rip(artwork, inks="CMYK", intent="absolute")) != list(usual)


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
def test_white_gets_no_ink(press, dtype):
    import imagecodecs

    pixels = noise(20, 40, 3, dtype=dtype)
    pixels[10, 20] = np.iinfo(dtype).max
    assert at(rip(imagecodecs.png_encode(pixels), image_greys="profile", **press)) == [0, 0, 0, 0]


def test_the_black_of_a_drawing_is_k_alone_and_that_of_a_photograph_is_rich():
    drawing, photograph = np.zeros((20, 40, 3), np.uint8), noise(20, 40, 3)
    drawing[:5], photograph[10, 20] = (255, 0, 0), 0
    assert at(rip(encoded(drawing, "PNG"), inks="CMYK")) == [0, 0, 0, 255]
    assert min(at(rip(encoded(drawing, "PNG"), inks="CMYK", image_greys="profile"))) > 150
    assert min(at(rip(encoded(photograph, "PNG"), inks="CMYK"))) > 150
    assert at(rip(encoded(photograph, "PNG"), inks="CMYK", image_greys="black")) == [0, 0, 0, 255]


@pytest.mark.parametrize("inks", ["K", "CMYK"])
def test_embedded_profiles_are_honoured(inks):
    red, blue = (np.full((20, 40, 3), colour, np.uint8) for colour in ((200, 90, 30), (30, 90, 200)))
    expected = at(rip(encoded(blue, "PNG"), inks=inks))
    for kind in ("PNG", "TIFF", "JPEG", "WEBP"):
        found = at(
            rip(
                encoded(red, kind, icc_profile=swapped_profile(), quality=100)
                if kind != "TIFF"
                else encoded(red, kind, icc_profile=swapped_profile()),
                inks=inks,
            )
        )
        assert np.allclose(found, expected, atol=4)
    half = np.full((20, 40), 128, np.uint8)
    assert rip(encoded(half, "PNG", icc_profile=linear_grey_profile()), inks=inks).black[0, 0] == 255 - 188
    assert "profile is damaged" in rip(encoded(red, "TIFF", icc_profile=b"junk" * 50), inks=inks).warnings


def test_a_grey_job_honours_the_profiles_in_a_pdf():
    assert at(rip(colourful(f"/Grey cs .5 sc {FILL}"))) == pytest.approx([255 - 188], abs=1)
    red = np.full((2, 2, 3), (255, 0, 0), np.uint8)
    assert at(rip(as_pdf(red, lambda pdf: tagged(pdf, swapped_profile(), 3))))[0] > 180


def test_a_grey_output_profile(tmp_path):
    (tmp_path / "grey.icc").write_bytes(linear_grey_profile())
    black = rip(encoded(np.array([[0, 188, 255]], np.uint8), "PNG"), output_profile=str(tmp_path / "grey.icc")).black
    assert list(black[0] // 257) == [255, 127, 0]


@pytest.mark.parametrize(
    "profile", [b"", b"junk" * 99, SRGB, linear_grey_profile()], ids=["empty", "junk", "rgb", "grey"]
)
def test_an_unfit_profile_is_refused(tmp_path, profile):
    (tmp_path / "a.icc").write_bytes(profile)
    with pytest.raises(TicketError, match="output_profile"):
        rip(pdf_of(FILL), inks="CMYK", output_profile=str(tmp_path / "a.icc"))


@pytest.mark.slow
@pytest.mark.parametrize("transparent", [False, True])
def test_overprint(press, transparent):
    over, knocked = (
        colourful(f"1 0 0 0 k {FILL} {state} 0 0 1 0 k {FILL}", transparent=transparent) for state in ("/Over gs", "")
    )
    assert at(rip(over, **press)) == [255, 0, 255, 0]
    assert at(rip(knocked, **press)) == [0, 0, 255, 0]
    assert at(rip(over)) + at(rip(knocked)) == pytest.approx([105, 28], abs=1)


@pytest.mark.parametrize("transparent", [False, True])
@pytest.mark.parametrize("cause", ["/Over gs", "/Grey cs"])
def test_overprint_and_profiles_do_not_change_the_other_tones_of_a_grey_job(cause, transparent):
    colours = [
        "0 g",
        "0 0 0 rg",
        "0 0 0 1 k",
        "1 1 1 rg",
        "0 0 0 0 k",
        "1 g",
        "0.5 g",
        "1 0 0 rg",
        ".2 .5 .7 rg",
        "/SRGB cs .2 .5 .7 scn",
        ".2 .3 .1 .2 k",
    ]
    content = " ".join(f"{colour} {3 * index} 0 3 20 re f" for index, colour in enumerate(colours))
    plain, other = (rip(colourful(f"{content} {more}", transparent=transparent)).black[10] for more in ("", cause))
    assert list(other[1:18:3]) == [255, 255, 255, 0, 0, 0]
    assert np.abs(plain.astype(int) - other).max() <= 2


SPOTS = f"0 0 0 .2 k {FILL} /Gold cs 1 scn 0 0 10 20 re f /Over gs /Varnish cs .6 scn 20 0 20 20 re f"


@pytest.mark.parametrize("transparent", [False, True])
def test_spots_get_plates_and_knock_out_or_overprint(press, transparent):
    result = rip(colourful(SPOTS, transparent=transparent), **press | {"inks": "CMYK,all"})
    assert result.pages[0].channels == ("C", "M", "Y", "K", "Gold", "Varnish")
    assert (at(result, 5), at(result, 30)) == ([0, 0, 0, 0, 255, 0], [0, 0, 0, 51, 0, 153])
    red, green, blue = result.pages[0].spot_colours["Gold"]
    assert red > green > 150 and blue < 80
    assert result.warnings == ""


def test_spots_not_asked_for_become_process_colour():
    result = rip(colourful(SPOTS), inks="CMYK,varnish,White")
    assert result.pages[0].channels[4:] == ("varnish", "White")
    assert (at(result, 5), at(result, 30)) == ([0, 51, 255, 0, 0, 0], [0, 0, 0, 51, 153, 0])
    assert "'Gold' is printed as process" in result.warnings and "'White' is not on" in result.warnings
    assert at(rip(colourful(SPOTS), inks="CMYK"), 30) == [61, 0, 0, 51]
    assert at(rip(colourful(SPOTS)), 30) == [69]
    plain = rip(colourful(f"/Gold cs 1 scn {FILL}"), inks="CMYK")
    assert at(plain) == [0, 51, 255, 0] and "Gold" in plain.warnings


def test_a_named_spot_is_blank_on_any_source_without_it():
    for artwork in (pdf_of(FILL), encoded(np.zeros((20, 40), np.uint8), "PNG")):
        result = rip(artwork, inks="K,White")
        assert at(result) == [0, 0, 0, 255, 0] and "White" in result.warnings


@pytest.mark.parametrize(
    ("name", "channel"),
    [("../%s (1)", "../%s (1)"), ("k", "k spot"), ("Grün 金", "Grün 金"), ("a\nb", "a?b"), ("x" * 300, "x" * 120)],
)
def test_the_names_of_spots_stay_text(name, channel):
    pdf = with_resources(document(f"/S cs 1 scn {FILL}"), ColorSpace={"S": spot(name, [1, 0, 0, 0])})
    result = rip(saved(pdf), inks="CMYK,all", rotate=90, mirror=True)
    assert result.pages[0].channels[4:] == (channel,) and result.ink[..., 4].min() == 255


def test_spots_in_images_of_several_inks_and_registration_marks():
    pdf = document("q 40 0 0 20 0 0 cm /I Do Q /All cs 1 scn 0 0 10 20 re f")
    mix = pdf.make_stream(b"{ 0 0 4 -1 roll }", FunctionType=4, Domain=[0, 1] * 2, Range=[0, 1] * 4)
    attributes = Dictionary(Colorants=Dictionary(Gold=spot("Gold", [1, 0, 0, 0])))
    duotone = Array([Name.DeviceN, [Name.Black, Name.Gold], Name.DeviceCMYK, mix, attributes])
    image = pdf_image(pdf, np.full((2, 2, 2), (50, 200), np.uint8), duotone)
    with_resources(pdf, XObject={"I": image}, ColorSpace={"All": spot("All", [1, 1, 1, 1])})
    result = rip(saved(pdf), inks="CMYK,Gold")
    assert (at(result, 5), at(result, 30)) == ([255] * 5, [0, 0, 0, 50, 200])


def test_a_spot_that_is_listed_but_not_used_is_blank():
    result = rip(colourful(f"% /Gold \n{FILL}"), inks="CMYK,Gold")
    assert at(result) == [0, 0, 0, 255, 0]
