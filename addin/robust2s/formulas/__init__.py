"""Excel's formula language. It knows no `Problem`."""
