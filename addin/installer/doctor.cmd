@call "%~dp0robust2s.cmd" doctor
@pause
