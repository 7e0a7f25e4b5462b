@"%~dp0python\python.exe" -P -m robust2s %*
