import numpy as np
import pytest
import tifffile
from PIL import Image

from rip_workers.base.errors import InputError, TicketError
from rip_workers.calibrate.targets.write import write_targets
from rip_workers.ticket import Ticket
from tests.calibrate import loop
from tests.calibrate.press import Press, read_plate, scan


def response(path, **options):
    return np.array(loop.tone_of(path, scale="area", **options).profile.tones["K"].response)


@pytest.fixture(scope="module")
def clean(printed, tmp_path_factory):
    path = tmp_path_factory.mktemp("clean") / "scan.png"
    scan(printed.wedge, printed.dpi, path, dpi=150, angle=0, noise=0, dust=0, shade=0)
    return path, response(path)


@pytest.mark.slow
@pytest.mark.parametrize(
    "faults",
    [{"angle": 91}, {"angle": 183, "flip": True}, {"angle": 40, "dpi": 100}, {"shade": 0.6}, {"dust": 600}],
    ids=str,
)
def test_a_poor_scan_gives_the_same_curve(printed, clean, tmp_path, faults):
    path = scan(printed.wedge, printed.dpi, tmp_path / "scan.png", **{"dpi": 150, **faults})
    assert np.abs(response(path) - clean[1]).max() < 1


@pytest.mark.parametrize("suffix", ["jpg", "tif", "bmp", "webp", "pdf"])
def test_any_format_serves_under_any_name(clean, tmp_path, suffix):
    Image.open(clean[0]).save(tmp_path / f"scan.{suffix}", **{"resolution": 600} if suffix == "pdf" else {})
    assert np.abs(response((tmp_path / f"scan.{suffix}").rename(tmp_path / "scan.csv")) - clean[1]).max() < 1


def test_a_linear_16_bit_scan(printed, clean, tmp_path):
    light = np.asarray(Image.fromarray(printed.wedge[..., 0]).reduce(6))
    tifffile.imwrite(tmp_path / "scan.tif", (light * 65535).astype(np.uint16))
    assert np.abs(response(tmp_path / "scan.tif", linear=True) - clean[1]).max() < 1


def test_a_pale_mark_on_a_dark_ground(printed, clean, tmp_path):
    path = scan(0.93 - printed.wedge, printed.dpi, tmp_path / "scan.png", dpi=150)
    assert np.abs(response(path) - clean[1]).max() < 1.5


def test_every_ink_is_read_but_one_that_cannot_be_seen(tmp_path):
    ticket = Ticket(dpi=150, inks="CcMmYK,Varnish", screen="blue-noise")
    write_targets(ticket, tmp_path)
    press = Press(dpi=(150, 150), radius=0, fine=1)
    tones, warnings = {}, []
    for page in (1, 2):
        path = scan(press.target(tmp_path, "wedge", page), press.fine_dpi, tmp_path / "scan.png", dpi=100, noise=0.004)
        tones |= loop.tone_of(path, ticket, warnings, scale="area").profile.tones
    assert list(tones) == ["C", "M", "Y", "K", "LC", "LM"]
    for tone in tones.values():  # square dots have no gain
        assert np.abs(np.linspace(0, 100, len(tone.response)) - tone.response).max() < 2
        assert tone.printed_with == {"dpi": "150", "bits": "1", "screen": "blue-noise"}
    assert len(warnings) == 1 and "Varnish: its solid looks the same as the paper" in warnings[0].text
    with pytest.raises(InputError, match="spots that the ticket does not name"):
        loop.tone_of(path)


@pytest.mark.slow
def test_the_dots_of_a_pale_ink_out_of_register(tmp_path):
    write_targets(Ticket(dpi=100, inks="CMY"), tmp_path)
    plates = {ink: read_plate(tmp_path / f"dots_p0001_{ink}.tif") for ink in "CMY"}
    plates["Y"] = np.roll(plates["Y"], (1, 2), axis=(0, 1))
    press = Press(dpi=(100, 100), radius=0, blur_mm=(0.45, 0.45))
    result = loop.spread_of(scan(press.print(plates), press.fine_dpi, tmp_path / "scan.png", dpi=200, noise=0.004))
    assert [line[0] for line in result.summary] == [*"CMY"]
    assert [float(line.split()[2]) for line in result.summary] == pytest.approx([0.45] * 3, rel=0.08)


def _without_code(pixels):
    pixels[:, 150:350][np.r_[20:70, 415:465]] = 230
    return pixels


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda pixels: pixels * 0 + 240, "blank"),
        (lambda pixels: pixels[:1, :1], "blank"),
        (lambda pixels: pixels[:, :400], "found 2 of the target's 4 corner marks"),
        (lambda pixels: pixels[::8, ::8], "corner marks.*100 dpi"),
        (lambda pixels: np.minimum(pixels * 1.4, 255), "burnt out"),
        (lambda pixels: np.maximum(pixels - 90.0, 0), "cut off at black"),
        (_without_code, "code between the corner marks"),
    ],
)
def test_a_useless_scan_says_why(clean, tmp_path, spoil, message):
    Image.fromarray(spoil(np.array(Image.open(clean[0]))).astype(np.uint8)).save(tmp_path / "scan.png")
    with pytest.raises(InputError, match=message):
        loop.tone_of(tmp_path / "scan.png")


@pytest.mark.parametrize("keep", [0, 40, 9000])
def test_a_truncated_scan(clean, tmp_path, keep):
    (tmp_path / "scan.png").write_bytes(clean[0].read_bytes()[:keep])
    with pytest.raises(InputError, match=r"empty|damaged"):
        loop.tone_of(tmp_path / "scan.png")


def test_dots_that_cannot_be_measured(printed, clean, tmp_path):
    with pytest.raises(InputError, match=r"scan of the wedge.*calibrate tone"):
        loop.spread_of(clean[0])
    with pytest.raises(TicketError, match="must be odd"):
        loop.spread_of(clean[0], size=34)
    dots = printed.press.target(printed.folder, "dots")
    with pytest.raises(InputError, match="dpi"):
        loop.spread_of(scan(dots, printed.dpi, tmp_path / "coarse.png", dpi=150, noise=0.002))
    dots[590:2250] = printed.press.paper
    with pytest.raises(InputError, match="larger --dot-size"):
        loop.spread_of(scan(dots, printed.dpi, tmp_path / "bare.png", dpi=300))
