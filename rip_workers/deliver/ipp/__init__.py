"""The Internet Printing Protocol, as far as an IPP Everywhere printer needs it."""
