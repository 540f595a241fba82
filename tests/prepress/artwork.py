"""A logo on a plain ground, as pixels and as drawings. Its true opacity is known."""

import numpy as np
from PIL import Image, ImageDraw

from tests.raster.artwork import encoded

SIZE, NAVY, RED, PALE = (300, 200), (20, 30, 110), (220, 30, 30), (255, 240, 190)


def logo(ground=(255, 255, 255), size=SIZE):
    """Returns the picture and its opacity: a ring with the ground's colour in it, a thin line and a pale patch."""
    picture, shape = Image.new("RGB", (2400, 1600), ground), Image.new("L", (2400, 1600))
    for image, (ring, middle, line, patch) in ((picture, (NAVY, ground, RED, PALE)), (shape, (255,) * 4)):
        draw = ImageDraw.Draw(image)
        draw.ellipse((300, 300, 1300, 1300), ring)
        draw.ellipse((600, 600, 1000, 1000), middle)
        draw.line((1450, 250, 2150, 600), line, 28)
        draw.rectangle((1600, 960, 2079, 1279), patch)
    return picture.resize(size, Image.Resampling.BOX), np.asarray(shape.resize(size, Image.Resampling.BOX))


def saved_as(path, picture, **options):
    """Writes it at 254 ppi, unless `dpi` says otherwise."""
    kind = {".jpg": "JPEG", ".png": "PNG", ".tif": "TIFF"}[path.suffix]
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(encoded(picture, kind, **{"dpi": (254, 254)} | options))
    return path


def svg(ground="white"):
    """30 x 20 mm, with a ring of 12 mm whose middle has the ground's colour."""
    back = f'<rect width="30" height="20" fill="{ground}"/>' if ground else ""
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="30mm" height="20mm" viewBox="0 0 30 20">{back}'
        f'<circle cx="10" cy="10" r="6" fill="navy"/><circle cx="10" cy="10" r="2" fill="{ground or "white"}"/></svg>'
    )
