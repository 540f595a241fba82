"""Any inks: the model of their colours, separating for them, and libraries of named colours."""
