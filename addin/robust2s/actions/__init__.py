"""What every way in can ask for: data in, data out, no dialogs."""
