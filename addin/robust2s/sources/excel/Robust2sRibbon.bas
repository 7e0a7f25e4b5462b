' The ribbon's callbacks, and what a button's Python calls.
Option Explicit

Private incoming As String, outgoing As String

Public Sub Robust2sPressed(control As IRibbonControl)
    JobStart control.Tag
End Sub

Public Sub Robust2sCancel(control As IRibbonControl)
    JobCancel
End Sub

Private Sub Robust2sWatch()
    JobWatch
End Sub

' No error may leave this: Excel would offer End, which wipes every variable of the add-in.
Private Function Robust2sServe(ByVal key As String, ByVal request As String) As String
    Dim book As Workbook
    Robust2sServe = "ended~."
    Set book = JobBook(key)
    If book Is Nothing Then Exit Function
    On Error GoTo failed
    ' Esc would offer End too.
    Application.EnableCancelKey = xlDisabled
    request = incoming & request
    incoming = ""
    outgoing = "done~."
    If request = "end" Then
        JobEnd key
    ElseIf request = "detach" Then
        JobDetach key
    Else
        outgoing = "done" & RepliesTo(Workbooks(book.Name), request, True) & "~."
    End If
    Robust2sServe = outgoing
    Exit Function
failed:
    Robust2sServe = "failed" & Field(Err.Description) & "~."
End Function

' On macOS, in case a long text is cut on its way, a request comes in pieces and a reply can be read on.
Private Function Robust2sHear(ByVal key As String, ByVal piece As String) As String
    If Not JobBook(key) Is Nothing Then incoming = incoming & piece
    Robust2sHear = "heard"
End Function

Private Function Robust2sGoOn(ByVal key As String, ByVal received As Long) As String
    If Not JobBook(key) Is Nothing Then Robust2sGoOn = Mid$(outgoing, received + 1)
End Function

' For `robust2s doctor`: this build's stamp, and what keeps a button from starting Python.
Private Function Robust2sCheck() As String
    Robust2sCheck = Field(STAMP)
    On Error GoTo failed
    StartAction "nothing", ""
    Exit Function
failed:
    Robust2sCheck = Robust2sCheck & Field(StartFault(Err.Number, Err.Description))
End Function
