' Finds and starts Python, and learns why it stopped. The interpreter comes from one file in the user's
' profile, and no text of a workbook's reaches a command line, so a workbook has no say in what runs.
Option Explicit
Option Private Module

#If Mac Then
    Private Const SCRIPT As String = "robust2s.applescript"
    Private child As String
#Else
    Private Declare PtrSafe Function GetCurrentProcessId Lib "kernel32" () As Long
    Private Declare PtrSafe Function OpenProcess Lib "kernel32" (ByVal rights As Long, ByVal inherits As Long, ByVal id As Long) As LongPtr
    Private Declare PtrSafe Function GetExitCodeProcess Lib "kernel32" (ByVal process As LongPtr, ByRef code As Long) As Long
    Private Declare PtrSafe Function CloseHandle Lib "kernel32" (ByVal process As LongPtr) As Long
    Private Const QUERY_LIMITED_INFORMATION As Long = &H1000, STILL_ACTIVE As Long = 259
    Private child As LongPtr, logAtStart As Long
#End If

Private Const FOR_READING As Long = 1, FOR_APPENDING As Long = 8
Public Const REPAIR As String = "Run 'robust2s doctor', in a terminal or from the Start menu."

' Environ and Open would garble a folder whose name is outside the system's code page.
Private Function Profile() As String
    Static found As String
    If found = "" Then found = CreateObject("WScript.Shell").ExpandEnvironmentStrings("%USERPROFILE%")
    Profile = found
End Function

Private Function OwnFile(ByVal title As String) As String
    OwnFile = Profile() & "\.robust2s\" & title
End Function

Private Function Disk() As Object
    Set Disk = CreateObject("Scripting.FileSystemObject")
End Function

Private Function TextOf(ByVal location As String) As String
    Dim stream As Object
    Set stream = Disk().OpenTextFile(location, FOR_READING)
    If Not stream.AtEndOfStream Then TextOf = stream.ReadAll
    stream.Close
End Function

Private Function Interpreter() As String
    Static found As String
    Dim setting As String, named As String
    If found = "" Then
        setting = OwnFile("interpreter.txt")
        If Not Disk().FileExists(setting) Then Err.Raise 1000, "robust2s", setting & " is missing."
        named = Split(Replace(TextOf(setting), vbCr, vbLf) & vbLf, vbLf)(0)
        If Not Disk().FileExists(named) Then Err.Raise 1000, "robust2s", "There is no Python at '" & named & "'."
        found = named
    End If
    Interpreter = found
End Function

' Each letter that is not like `plain` becomes a code, as Python writes it.
Private Function Escaped(ByVal text As String, ByVal plain As String) As String
    Dim i As Long, letter As String
    For i = 1 To Len(text)
        letter = Mid$(text, i, 1)
        If Not (letter Like plain) Then letter = "\u" & Right$("000" & Hex$(AscW(letter)), 4)
        Escaped = Escaped & letter
    Next i
End Function

' -P keeps the current folder, which may be a workbook's, out of the module search path. The hook is set before
' any import of ours, since that may be what fails. xlwings' DLL passes the environment through the code page,
' so the profile's name is mended in it: pywin32 does not load with a garbled TEMP.
Private Function PythonCommand(ByVal action As String, ByVal key As String, ByVal partner As String) As String
    PythonCommand = """" & Interpreter() & """ -P -c ""import os,runpy,sys,traceback;" _
        & "home='" & Escaped(Profile(), "[A-Za-z0-9]") & "';" _
        & "sys.excepthook=lambda *e:traceback.print_exception(*e," _
        & "file=open(home+'/.robust2s/log.txt','a',1,'ascii','backslashreplace'));" _
        & "env=os.environ;garbled=env.setdefault('USERPROFILE',home);" _
        & "env.update({k:v.replace(garbled,home) for k,v in env.items() if garbled in v});" _
        & "runpy.run_module('robust2s.hosts.excel',run_name='__main__')"" " _
        & action & "." & STAMP & "." & key & " " & partner
End Function

' In place of xlwings' function, which lets the active workbook and its folder give settings.
Public Function GetConfig(ByVal configKey As String, Optional ByVal fallback As String = "") As Variant
    If configKey = "INTERPRETER_WIN" Then GetConfig = Interpreter() Else GetConfig = fallback
End Function

' In place of xlwings' function, which puts the active workbook's path in the command. xlwings keeps one
' server for each command, so all workbooks share this one, and its cache.
Public Function XLPyCommand() As String
    XLPyCommand = PythonCommand("serve", "", "$(CLSID)")
End Function

' Returns at once, so that Excel stays usable and Cancel can be pressed. With no key, nothing is watched.
Public Sub StartAction(ByVal action As String, ByVal key As String)
    If action = "" Or action & key Like "*[!a-z_0-9]*" Then Err.Raise 1000, "robust2s", "There is no such action."
    #If Mac Then
        Dim reply As String
        reply = AppleScriptTask(SCRIPT, "StartAction", action & "." & STAMP & "." & key)
        If Not IsNumeric(reply) Then Err.Raise 1000, "robust2s", reply
        If key <> "" Then child = reply
    #Else
        Dim id As Long, before As Long
        before = LogLength()
        id = Shell(PythonCommand(action, key, CStr(GetCurrentProcessId())), vbHide)
        If key = "" Then Exit Sub
        If child <> 0 Then CloseHandle child
        child = OpenProcess(QUERY_LIMITED_INFORMATION, 0, id)
        logAtStart = before
    #End If
End Sub

' Empty for as long as the last button's Python runs.
Public Function WhyPythonStopped() As String
    #If Mac Then
        WhyPythonStopped = AppleScriptTask(SCRIPT, "WhyStopped", child)
    #Else
        Dim code As Long
        GetExitCodeProcess child, code
        If code <> STILL_ACTIVE Then WhyPythonStopped = LastLogged(logAtStart, "Its exit status was " & code & ".")
    #End If
End Function

' The cause of a failure to start, from VBA's error.
Public Function StartFault(ByVal code As Long, ByVal cause As String) As String
    ' xlwings' DLL adds the whole command.
    StartFault = Replace(Replace(Split(cause & vbLf & "Command:", vbLf & "Command:")(0), vbCr, ""), vbLf, " ")
    If code <> 1000 Then StartFault = StartFault & " (error " & code & ")."
    If code = 5 Or code = 70 Then StartFault = StartFault & " A security policy may forbid Excel to start programs."
End Function

Public Function LogLength() As Long
    On Error Resume Next
    If Disk().FileExists(OwnFile("log.txt")) Then LogLength = Disk().GetFile(OwnFile("log.txt")).Size
End Function

' The log is ASCII, so its length in bytes is a position in its text.
Public Function LastLogged(ByVal since As Long, ByVal otherwise As String) As String
    Dim entry As Variant
    LastLogged = otherwise
    On Error GoTo unreadable
    If LogLength() <= since Then Exit Function
    For Each entry In Split(Replace(Mid$(TextOf(OwnFile("log.txt")), since + 1), vbCr, ""), vbLf)
        If Trim$(entry) <> "" Then LastLogged = Trim$(entry)
    Next entry
unreadable:
End Function

Public Sub WriteToLog(ByVal text As String)
    Dim entry As String, stream As Object
    ' The failure is shown as well, so a log that cannot be written loses nothing.
    On Error GoTo unwritable
    entry = Escaped(Format$(Now, "yyyy-mm-dd hh:nn:ss") & " Excel " & Application.Version & ": " & text, "[ -~]")
    #If Mac Then
        AppleScriptTask SCRIPT, "WriteToLog", entry
    #Else
        Set stream = Disk().OpenTextFile(OwnFile("log.txt"), FOR_APPENDING, True)
        stream.WriteLine entry
        stream.Close
    #End If
unwritable:
End Sub
