"""Reads the names of fonts, which Chinese, Japanese and Korean programs write in their own code pages."""

import contextlib
import re
import unicodedata

# Most bytes are valid in several code pages, so a name is recognised by the usual words of font names.
_WORDS = {
    "gbk": "[宋黑楷]体|[仿中书标报]宋|[雅细大中粗]黑|[行正]楷|隶书|幼圆|等线|新魏|魏碑|[简繁圆姚舒]体|华文|方正|汉仪",
    "cp932": "明朝|ゴシック|ｺﾞｼｯｸ|メイリオ|ヒラギノ|教科書|[楷行]書|ポップ|ﾎﾟｯﾌﾟ|ＭＳ",
    "cp950": "[明楷黑宋圓]體|標楷|隸書|華康|文鼎",
    "cp949": "굴림|돋움|바탕|궁서|고딕|명조|나눔|휴먼|함초롬|헤드라인",
}
_ENGLISH_NAMES = {
    "gbk": "N?Sim(Sun|Hei|Kai|Fang|Li)|KaiTi|FangSong|MicrosoftYaHei|DengXian|ST(Song|Heiti|Kaiti|Fangsong)",
    "cp932": "MS(P|UI)?(Mincho|Gothic)|Meiryo|Yu(Mincho|Gothic)",
    "cp950": "P?MingLiU|DFKai|MicrosoftJhengHei",
    "cp949": "Batang|Gulim|Dotum|Gungsuh|Malgun",
}


def font_name_text(name: bytes) -> str:
    """Returns a font's name as text. In an unknown double-byte code page, bytes are shown as a PDF writes them."""
    code_page = _own_code_page(name)
    with contextlib.suppress(UnicodeDecodeError):
        text = name.decode(code_page or "utf-8")
        # Double-byte text can be valid UTF-8 by chance, and then reads as a mix of alphabets.
        alphabets = {unicodedata.name(letter, "").partition(" ")[0] for letter in text if "\xff" < letter < "\u0800"}
        if code_page or len(alphabets) < 2:
            return text
    if not is_double_byte(name):
        return name.decode("cp1252", "replace")
    return "".join(chr(byte) if byte < 128 else f"#{byte:02X}" for byte in name)


def code_page_of(name: bytes) -> str | None:
    """Returns Python's name for the double-byte code page that goes with a font, if its name shows one."""
    text = re.sub(r"^[A-Z]{6}\+|[-_ @]", "", font_name_text(name))
    known = (
        code_page
        for code_page, words in _WORDS.items()
        if re.search(words, text) or re.match(_ENGLISH_NAMES[code_page], text, re.IGNORECASE)
    )
    return _own_code_page(name) or next(known, None)


def is_double_byte(text: bytes) -> bool:
    """Whether text has three different bytes above 127 in a row, which Western text hardly ever has."""
    return any(len(set(run)) > 2 for run in re.findall(rb"[\x80-\xff]{3,}", text))


def _own_code_page(name: bytes) -> str | None:
    """Returns the double-byte code page that the name itself is written in."""
    if name.isascii():
        return None
    for code_page, words in _WORDS.items():
        with contextlib.suppress(UnicodeDecodeError):
            if re.search(words, name.decode(code_page)):
                return code_page
    return None
