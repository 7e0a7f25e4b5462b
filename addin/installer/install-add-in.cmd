@call "%~dp0robust2s.cmd" addin install && call "%~dp0robust2s.cmd" doctor
@pause
