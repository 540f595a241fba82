import os
import subprocess
import sys

import numpy as np
import pikepdf
import pytest
from pikepdf import Dictionary, Name
from PIL import Image, ImageDraw, ImageFont

from rip_workers.base.errors import InputError
from rip_workers.raster.pdf.fallback_font import find_fallback_font
from tests.raster.artwork import (
    TEXT,
    document,
    font,
    piped,
    saved,
    with_resources,
)
from tests.raster.running import rip


def test_a_substituted_font_is_named():
    def using(name):
        return saved(with_resources(document(TEXT), Font={"F": font(name)}))

    assert rip(using("Times-BoldItalic"), strict_fonts=True).warnings == ""
    assert "Nonesuch Sans" in rip(using("Nonesuch Sans")).warnings
    with pytest.raises(InputError, match="Nonesuch"):
        rip(using("Nonesuch"), strict_fonts=True)


def test_an_embedded_font_is_no_substitute_unless_it_is_broken():
    program = b"%!\n/Palatino-Roman 99 selectfont 9 9 moveto (Hi) show showpage"
    artwork = piped(program, "gs", "-q", "-sDEVICE=pdfwrite", "-o", "-", "-")
    assert rip(artwork, strict_fonts=True).warnings == ""
    pdf = document(TEXT)
    broken = font("Broken")
    broken.FontDescriptor = Dictionary(
        Type=Name.FontDescriptor, FontName=Name.Broken, Flags=32, FontFile=pdf.make_stream(b"junk" * 50)
    )
    with pytest.raises(InputError, match="Broken"):
        rip(saved(with_resources(pdf, Font={"F": broken})), strict_fonts=True)


SCRIPTS = {
    "Japan1": ("HeiseiMin-W3", "UniJIS-UCS2-H", "日本語"),
    "GB1": ("STSong-Light", "UniGB-UCS2-H", "简体字"),
    "CNS1": ("MSung-Light", "UniCNS-UCS2-H", "繁體字"),
    "Korea1": ("HYSMyeongJo-Medium", "UniKS-UCS2-H", "한국어"),
}


def unembedded(ordering, name, encoding, text, mode=0):
    glyphs = Dictionary(
        Type=Name.Font,
        Subtype=Name.CIDFontType2 if ordering == "Identity" else Name.CIDFontType0,
        BaseFont=Name(f"/{name}"),
        CIDSystemInfo=Dictionary(Registry="Adobe", Ordering=ordering, Supplement=2),
        FontDescriptor=Dictionary(Type=Name.FontDescriptor, FontName=Name(f"/{name}"), Flags=4),
    )
    composite = Dictionary(
        Type=Name.Font,
        Subtype=Name.Type0,
        BaseFont=glyphs.BaseFont,
        Encoding=Name(f"/{encoding}"),
        DescendantFonts=[glyphs],
    )
    pdf = document(f"BT /F 100 Tf {mode} Tr 0 30 Td <{text.encode('utf-16-be').hex()}> Tj ET", size=(300, 130))
    return saved(with_resources(pdf, Font={"F": composite}))


def likeness(ink, text):
    """Compares the ink with the text as FreeType sets it, from 0 to 1."""
    picture = Image.new("L", (300, 130))
    ImageDraw.Draw(picture).text((0, 100), text, 255, ImageFont.truetype(find_fallback_font(), 100), "ls")
    return np.corrcoef(ink.ravel(), np.ravel(picture))[0, 1]


@pytest.mark.slow
@pytest.mark.parametrize("inks", ["K", "CMYK"])
@pytest.mark.parametrize("ordering", SCRIPTS)
def test_cjk_text_that_is_not_embedded_prints_in_its_own_letters(ordering, inks):
    name, _, text = SCRIPTS[ordering]
    result = rip(unembedded(ordering, *SCRIPTS[ordering]), inks=inks, second_opinion="fail")
    assert likeness(result.black, text) > 0.75 > likeness(result.black, text[::-1]) and name in result.warnings
    assert likeness(rip(unembedded(ordering, *SCRIPTS[ordering][:2], "W"), inks=inks).black, "W") > 0.75
    with pytest.raises(InputError, match=name):
        rip(unembedded(ordering, *SCRIPTS[ordering]), strict_fonts=True)


def test_without_our_font_for_it_cjk_text_is_right_or_is_lost_content(tmp_path):
    """It is Korean, which Debian's Ghostscript lacks too, while the makers' own build has it."""
    (tmp_path / "sign.pdf").write_bytes(unembedded("Korea1", *SCRIPTS["Korea1"]))
    bare = os.environ | dict.fromkeys(("XDG_DATA_DIRS", "XDG_DATA_HOME", "HOME"), str(tmp_path))
    command = [sys.executable, "-m", "rip_api", "run", tmp_path / "sign.pdf", "-o", tmp_path / "out", "--dpi", "72"]
    done = subprocess.run(command, env=bare, capture_output=True, text=True, check=False)
    assert "HYSMyeongJo" in done.stderr
    if done.returncode:
        assert done.returncode == 3 and "fonts-wqy-microhei" in done.stderr
    else:
        with Image.open(tmp_path / "out/sign_p0001_K.tif") as plate:
            assert likeness(~np.asarray(plate), SCRIPTS["Korea1"][2]) > 0.75


def test_the_unseen_text_over_a_scan_needs_no_font():
    assert not rip(unembedded("Japan1", *SCRIPTS["Japan1"], mode=3), second_opinion="fail").black.any()


def test_glyph_numbers_without_their_font_are_said_to_print_wrongly():
    artwork = unembedded("Identity", "Nonesuch", "Identity-H", "Hi")
    assert "Nonesuch shows, so its letters print wrongly" in rip(artwork).warnings
    with pytest.raises(InputError, match="Nonesuch"):
        rip(artwork, strict_fonts=True)


def in_simple_font(name, *strings):
    """A page whose font is declared as Western. The name and the strings are bytes."""
    simple = Dictionary(Type=Name.Font, Subtype=Name.TrueType, Encoding=Name.WinAnsiEncoding)
    simple.BaseFont = pikepdf.Object.parse(b"/" + b"".join(b"#%02x" % byte for byte in name))
    simple.FirstChar, simple.LastChar, simple.Widths = 0, 255, [500] * 256
    shown = " ".join(f"<{string.hex()}>" for string in strings)
    return saved(with_resources(document(f"BT /F 100 Tf 0 30 Td [{shown}] TJ ET", size=(300, 130)), Font={"F": simple}))


@pytest.mark.parametrize(
    ("name", "name_coding", "code_page", "text"),
    [
        ("宋体", "gbk", "gbk", "简体字"),
        ("微软雅黑,Bold", "utf-8", "gbk", "简体字"),
        ("SimHei", "ascii", "gbk", "简体字"),
        ("ＭＳ 明朝", "cp932", "cp932", "日本語"),
        ("新細明體", "cp950", "cp950", "繁體字"),
        ("굴림체", "cp949", "cp949", "한국어"),
    ],
)
def test_double_byte_text_in_a_simple_font_prints_in_its_own_letters(name, name_coding, code_page, text):
    artwork = in_simple_font(name.encode(name_coding), text.encode(code_page))
    result = rip(artwork, second_opinion="fail")
    assert likeness(result.black, text) > 0.75 > likeness(result.black, text[::-1])
    assert result.warnings == f"the font {name} is missing and was substituted; embed it to be sure of the text"
    with pytest.raises(InputError, match=name):
        rip(artwork, strict_fonts=True)


def test_latin_letters_among_double_byte_text_keep_their_widths():
    name = "宋体".encode("gbk")
    mixed, alone = (rip(in_simple_font(name, text.encode("gbk"))).black for text in ("17字", "字"))
    assert np.array_equal(mixed[:, 110:200], alone[:, 10:100]) and mixed[:, :50].any() and mixed[:, 55:95].any()


def test_western_text_in_a_font_with_an_eastern_name_stays_western():
    for name, text in (("SimSun", "résumés"), ("宋体", "Hi"), ("宋体", "café")):
        result = rip(in_simple_font(name.encode("gbk"), text.encode("cp1252")))
        assert np.array_equal(result.black, rip(in_simple_font(b"Nonesuch", text.encode("cp1252"))).black)
        assert f"font {name} is missing" in result.warnings and "wrongly" not in result.warnings


def test_double_byte_text_that_cannot_be_read_is_said_to_print_wrongly():
    text = "简体字".encode("gbk")
    unknown = rip(in_simple_font("未知".encode("gbk"), text)).warnings
    assert "#CE#B4#D6#AA shows, so all but its plain Latin letters print wrongly" in unknown and "\ufffd" not in unknown
    assert "print wrongly" in rip(in_simple_font("宋体".encode("gbk"), text[:3], text[3:])).warnings
