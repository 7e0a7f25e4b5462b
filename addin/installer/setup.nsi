; The installer, for one user and with no administrator's rights. build.py defines VERSION, FILES and OUT.
Target amd64-unicode
SetCompressor /SOLID lzma
RequestExecutionLevel user
ManifestDPIAware true
!include LogicLib.nsh

!define ENTRY "Software\Microsoft\Windows\CurrentVersion\Uninstall\robust2s"
!define MENU "$SMPROGRAMS\robust2s"
!define PYTHON "$INSTDIR\python\python.exe"

Name "robust2s ${VERSION}"
OutFile "${OUT}"
BrandingText "robust2s ${VERSION}"
InstallDir "$LOCALAPPDATA\Programs\robust2s"
InstallDirRegKey HKCU "${ENTRY}" InstallLocation
ShowInstDetails show
Page directory
Page instfiles
UninstPage uninstConfirm
UninstPage instfiles

!macro Fail TEXT
  MessageBox MB_OK|MB_ICONSTOP "${TEXT}" /SD IDOK
  SetErrorLevel 2
  Abort "${TEXT}"
!macroend

; Excel holds the add-in open, and Windows will not delete a Python that runs.
!macro RequireClosed
  ${Do}
    FindWindow $0 XLMAIN
    ${If} $0 = 0
    ${AndIf} ${FileExists} "${PYTHON}"
      ClearErrors
      FileOpen $1 "${PYTHON}" a
      ${IfThen} ${Errors} ${|} StrCpy $0 1 ${|}
      FileClose $1
    ${EndIf}
    ${IfThen} $0 = 0 ${|} ${Break} ${|}
    ${If} ${Cmd} `MessageBox MB_RETRYCANCEL "Close Excel, and any robust2s command that is running." /SD IDCANCEL IDCANCEL`
      SetErrorLevel 2
      Abort "Nothing was changed."
    ${EndIf}
  ${Loop}
!macroend

; Only what we put there: the folder may hold the user's own files.
!macro RemoveFiles
  RMDir /r "$INSTDIR\python"
  RMDir /r "$INSTDIR\licences"
!macroend

Section
  ${IfNot} ${FileExists} "$INSTDIR\robust2s.cmd"
    ${If} ${FileExists} "$INSTDIR\python\*"
    ${OrIf} ${FileExists} "$INSTDIR\licences\*"
      !insertmacro Fail "$INSTDIR holds another program's files: choose an empty folder."
    ${EndIf}
  ${EndIf}
  !insertmacro RequireClosed

  ; First, so that an installation that stops half way can be repeated or removed.
  SetOutPath "$INSTDIR"
  File "${FILES}/*.cmd"
  WriteUninstaller "$INSTDIR\uninstall.exe"
  WriteRegStr HKCU "${ENTRY}" DisplayName "robust2s"
  WriteRegStr HKCU "${ENTRY}" DisplayVersion "${VERSION}"
  WriteRegStr HKCU "${ENTRY}" InstallLocation "$INSTDIR"
  WriteRegStr HKCU "${ENTRY}" UninstallString '"$INSTDIR\uninstall.exe"'
  WriteRegDWORD HKCU "${ENTRY}" NoModify 1
  WriteRegDWORD HKCU "${ENTRY}" NoRepair 1

  DetailPrint "Copying Python and its packages."
  SetDetailsPrint textonly
  ; An earlier version's packages must not mix with these.
  !insertmacro RemoveFiles
  SetOutPath "$INSTDIR\licences"
  File /r "${FILES}/licences/*"
  SetOutPath "$INSTDIR\python"
  File /r "${FILES}/python/*"
  SetDetailsPrint both
  SetOutPath "$INSTDIR"
  CreateDirectory "${MENU}"
  CreateShortcut "${MENU}\robust2s doctor.lnk" "$INSTDIR\doctor.cmd"
  CreateShortcut "${MENU}\robust2s command prompt.lnk" "$INSTDIR\prompt.cmd"

  nsExec::ExecToStack '"${PYTHON}" -P -m robust2s addin install'
  Pop $0
  Pop $1
  ${If} $0 != 0
    !insertmacro Fail "The add-in could not be installed ($0). $1"
  ${EndIf}
  ${IfNot} ${Silent}
    DetailPrint "Checking the installation. This takes a minute."
    nsExec::ExecToLog '"${PYTHON}" -P -m robust2s doctor'
    Pop $0
    ${If} $0 != 0
      MessageBox MB_OK|MB_ICONEXCLAMATION "robust2s is installed, but may not run: see the lines marked PROBLEM."
    ${EndIf}
    DetailPrint "Start Excel: it has a robust2s tab."
  ${EndIf}
SectionEnd

Section Uninstall
  ${IfNot} ${FileExists} "$INSTDIR\robust2s.cmd"
    !insertmacro Fail "robust2s is not installed in $INSTDIR."
  ${EndIf}
  !insertmacro RequireClosed
  nsExec::ExecToStack '"${PYTHON}" -P -m robust2s addin uninstall --only-own'
  Pop $0
  Pop $1
  ${If} $0 != 0
    MessageBox MB_OK|MB_ICONEXCLAMATION \
      "Delete robust2s.xlam from $APPDATA\Microsoft\Excel\XLSTART yourself: it could not be removed. $1" /SD IDOK
    SetErrorLevel 2
  ${EndIf}
  SetDetailsPrint textonly
  !insertmacro RemoveFiles
  SetDetailsPrint both
  Delete "$INSTDIR\robust2s.cmd"
  Delete "$INSTDIR\install-add-in.cmd"
  Delete "$INSTDIR\remove-add-in.cmd"
  Delete "$INSTDIR\doctor.cmd"
  Delete "$INSTDIR\prompt.cmd"
  Delete "$INSTDIR\uninstall.exe"
  RMDir "$INSTDIR"
  Delete "${MENU}\robust2s *.lnk"
  RMDir "${MENU}"
  DeleteRegKey HKCU "${ENTRY}"
SectionEnd
