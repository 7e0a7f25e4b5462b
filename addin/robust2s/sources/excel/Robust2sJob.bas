' The job that a button starts.
Option Explicit
Option Private Module

' A cell can call any function of an add-in, so each job has a key that only its Python is told.
Private booksByKey As New Collection
Private jobKey As String, cancelled As Boolean, placeAtStart As String, nextLook As Date

Public Sub JobStart(ByVal action As String)
    If IsInProtectedView() Then
        MsgBox "This workbook is in Protected View: press Enable Editing first.", vbInformation, "robust2s"
        Exit Sub
    End If
    If jobKey <> "" Then
        If MsgBox("robust2s is still at work: wait, or press Cancel on the ribbon. Start again all the same?", _
            vbYesNo + vbDefaultButton2 + vbQuestion, "robust2s") <> vbYes Then Exit Sub
        JobEnd jobKey
    End If
    On Error GoTo failed
    If ActiveWorkbook Is Nothing Then Workbooks.Add
    Randomize
    jobKey = LCase$(Hex$(Rnd * 16777216) & Hex$(Timer * 100) & Hex$(Rnd * 16777216))
    booksByKey.Add ActiveWorkbook, jobKey
    ' The analyst may click elsewhere while Python starts.
    placeAtStart = PlaceFields(ActiveWorkbook)
    cancelled = False
    Application.StatusBar = "robust2s: starting"
    StartAction action, jobKey
    LookAgainSoon
    Exit Sub
failed:
    JobFailed "Python did not start. " & StartFault(Err.Number, Err.Description)
End Sub

Private Function IsInProtectedView() As Boolean
    ' Bound late: Excel for macOS lacks this property.
    Dim host As Object
    Set host = Application
    On Error Resume Next
    IsInProtectedView = Not host.ActiveProtectedViewWindow Is Nothing
End Function

' The workbook's sheet in front, then its selected areas.
Private Function PlaceFields(ByVal book As Workbook) As String
    Dim part As Range
    PlaceFields = Field(book.ActiveSheet.Name)
    If ActiveWorkbook Is Nothing Then Exit Function
    If ActiveWorkbook.Name <> book.Name Or TypeName(Selection) <> "Range" Then Exit Function
    For Each part In Selection.Areas
        PlaceFields = PlaceFields & Field(part.Address)
    Next part
End Function

Private Function WatchMacro() As String
    WatchMacro = "'" & ThisWorkbook.Name & "'!Robust2sWatch"
End Function

Private Sub LookAgainSoon()
    nextLook = Now + TimeSerial(0, 0, 3)
    Application.OnTime nextLook, WatchMacro()
End Sub

' A slow Python is waited for, however long. Only one that has gone without ending its job is a failure.
Public Sub JobWatch()
    Dim cause As String
    If jobKey = "" Then Exit Sub
    On Error GoTo failed
    cause = WhyPythonStopped()
    If cause = "" Then
        LookAgainSoon
    Else
        JobFailed "Python stopped before it had finished. " & cause
    End If
    Exit Sub
failed:
    JobFailed "Excel has lost sight of Python. " & StartFault(Err.Number, Err.Description)
End Sub

Private Sub JobFailed(ByVal text As String)
    JobEnd jobKey
    WriteToLog text
    MsgBox Left$(text, 900) & vbLf & vbLf & REPAIR, vbExclamation, "robust2s"
End Sub

Public Sub JobEnd(ByVal key As String)
    On Error Resume Next
    booksByKey.Remove key
    If key <> jobKey Then Exit Sub
    FreeTheButtons
    ReleaseExcel
End Sub

Private Sub FreeTheButtons()
    jobKey = ""
    Application.StatusBar = False
    ' The timer may have run already.
    On Error Resume Next
    Application.OnTime nextLook, WatchMacro(), Schedule:=False
End Sub

Public Sub JobDetach(ByVal key As String)
    If key = jobKey Then FreeTheButtons
End Sub

Public Sub JobCancel()
    If jobKey = "" Then Exit Sub
    cancelled = True
    Application.StatusBar = "robust2s: stopping"
End Sub

' Nothing for a key that is not known.
Public Function JobBook(ByVal key As String) As Workbook
    On Error Resume Next
    Set JobBook = booksByKey(key)
End Function

Public Function JobReply(ByVal book As Workbook, ByRef items As Variant) As String
    Select Case items(0)
        Case "PlaceAtStart": JobReply = placeAtStart
        Case "Place": JobReply = PlaceFields(book)
        Case "Progress": JobReply = Field(Progress(items(1)))
        Case "Tell": MsgBox items(1), vbInformation, "robust2s"
        Case "Ask": JobReply = Field(InputBox(items(1), "robust2s", items(2)))
        Case Else: JobReply = EditReply(book, items)
    End Select
End Function

Private Function Progress(ByVal text As String) As Boolean
    If jobKey = "" Then Exit Function
    Application.StatusBar = Left$(text, 250)
    Progress = cancelled
End Function
