@set "PATH=%PATH%;%~dp0"
@cd /d "%USERPROFILE%"
@cmd /k robust2s --help
