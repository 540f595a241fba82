"""What ticket keys are declared with. It lies below both the ticket and the drivers, which bring keys of their own."""
