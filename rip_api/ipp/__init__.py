"""The server's printers as IPP Everywhere printers, for the print dialog of any program."""
