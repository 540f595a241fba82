"""The names by which IPP printers know sizes of paper."""

from rip_workers.base.units import parse_length

_NEAR_MM = 1
_NAMES = (
    "iso_a0_841x1189mm", "iso_a1_594x841mm", "iso_a2_420x594mm", "iso_a3_297x420mm", "iso_a4_210x297mm",
    "iso_a5_148x210mm", "iso_a6_105x148mm", "iso_b4_250x353mm", "iso_b5_176x250mm", "iso_c5_162x229mm",
    "iso_c6_114x162mm", "iso_dl_110x220mm", "jis_b4_257x364mm", "jis_b5_182x257mm", "jpn_hagaki_100x148mm",
    "na_letter_8.5x11in", "na_legal_8.5x14in", "na_ledger_11x17in", "na_executive_7.25x10.5in",
    "na_invoice_5.5x8.5in", "na_foolscap_8.5x13in", "na_govt-letter_8x10in", "na_number-10_4.125x9.5in",
    "na_index-3x5_3x5in", "na_index-4x6_4x6in", "na_5x7_5x7in", "na_index-5x8_5x8in", "oe_photo-l_3.5x5in",
    "om_small-photo_100x150mm",
)  # fmt: skip


def medium(width: float, height: float, *, within: float = _NEAR_MM) -> tuple[str, float, float]:
    """Returns the name, width and height of the standard size that a page has, or else a custom one. All in mm."""
    for name in _NAMES:
        across, down = (parse_length(side + name[-2:]) for side in name.rpartition("_")[2][:-2].split("x"))
        if max(abs(across - width), abs(down - height)) <= within:
            return name, across, down
    size = f"{round(width, 2):g}x{round(height, 2):g}mm"
    return f"custom_{size}_{size}", width, height
