"""What the label keys add to a reader: crops, the medium, solid line art, and the reading of barcodes."""
