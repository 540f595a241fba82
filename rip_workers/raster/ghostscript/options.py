"""Ghostscript's options for drawing a job's colours."""

from pathlib import Path

from rip_workers.raster.icc import INTENTS
from rip_workers.raster.source import Source

# Ghostscript's own band boundaries change a few pixels, so these make the boundaries depend on the page alone.
BANDING = ("-dMaxBitmap=10000000", "-dBufferSpace=16000000")
_MOST_THREADS = 4


def device_options(
    source: Source, device: str, resolution: tuple[float, float], *, tagged: bool = False, own_intents: bool = False
) -> tuple[list[str], dict[str, Path]]:
    """Returns the arguments for rendering the ticket's colours on `device`, and the files that they name."""
    arguments = [f"-sDEVICE={device}", f"-r{resolution[0]:.9f}x{resolution[1]:.9f}"]
    if device == "pngalpha":  # an RGB picture, not a plate
        return arguments, {}
    arguments += BANDING
    if source.samples:  # without it, every pixel that a shape touches is inked in full
        arguments.append("-dGraphicsAlphaBits=4")
    # Given a list of pages, these lose the spots of a transparent page unless they draw in bands.
    if device in ("tiffsep", "psdcmyk"):
        arguments.append("-dMaxBitmap=0")
    if source.threads > 1:
        arguments.append(f"-dNumRenderingThreads={min(source.threads, _MOST_THREADS)}")
    if source.colours.inks.is_grey:
        # Through a press profile, solid K would come out as a dark grey and be screened.
        if device == "pgmraw" and not tagged:
            return [*arguments, "-dUseFastColor"], {}
        from rip_workers.raster.ghostscript.grey_icc import grey_profile

        files = {f"{space}.icc": source.scratch / f"grey-{space}.icc" for space in ("RGB", "CMYK")}
        for name, path in files.items():
            space = name.removesuffix(".icc")
            path.write_bytes(grey_profile(space))
            arguments.append(f"-sDefault{space}Profile={name}")
        return arguments + ["-sOutputICCProfile=CMYK.icc"] * (device != "pgmraw"), files
    if not own_intents:
        arguments.append(f"-dRenderIntent={INTENTS.index(source.colours.intent)}")
    if source.colours.chosen and source.colours.chosen.kind == "flat":
        arguments.append("-dInterpolateControl=-1")  # an enlarged picture's pixels would show in the edges
    if source.colours.is_srgb and device != "ppmraw":
        from rip_workers.raster.ghostscript.srgb_icc import ideal_inks_profile

        ideal = source.scratch / "ideal-inks.icc"
        ideal.write_bytes(ideal_inks_profile())
        return [*arguments, "-sOutputICCProfile=output.icc"], {"output.icc": ideal}
    profile = source.colours.profile
    if profile:
        # With the same profile on both sides, device CMYK is not converted.
        return [*arguments, "-sOutputICCProfile=output.icc", "-sDefaultCMYKProfile=output.icc"], {
            "output.icc": Path(profile)
        }
    return arguments, {}
