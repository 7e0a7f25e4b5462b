@call "%~dp0robust2s.cmd" addin uninstall
@pause
