"""What the label keys do: crops, solid line art, and the reading of barcodes."""
