' What the cell functions' wrappers share. The build adds the wrappers, from robust2s.functions.catalogue.
Option Explicit

Private Const ESCAPE_PRESSED As Long = 18
Private lastFailure As String, nextTry As Date

' Python never calls back. It returns its questions, and the next call brings the replies. It also returns
' every few seconds while it solves, so Excel never warns that it is waiting for another program.
' There is no test for the function wizard: the known one is also true while a workbook opens.
Private Function Answer(ByVal functionName As String, ByVal arguments As Variant) As Variant
    #If Mac Then
        Answer = "Cell functions need Excel for Windows: press Solve on the robust2s tab."
    #Else
        Dim book As Workbook, server As Object, request As String, reply As String, logged As Long, i As Long
        ' Or every cell would wait in its turn for the same failure.
        If Now < nextTry Then
            Answer = lastFailure
            Exit Function
        End If
        CatchEscape
        On Error GoTo unreadable
        request = "call" & Field(functionName)
        If TypeName(Application.Caller) = "Range" Then
            Set book = Application.Caller.Worksheet.Parent
            request = request & Field(book.Name) & Field(Application.Caller.Worksheet.Name)
        End If
        For i = LBound(arguments) To UBound(arguments)
            request = request & "^" & ArgumentFields(arguments(i))
        Next i
        logged = LogLength()
        On Error GoTo failed
        Set server = XLPy()
        Do
            reply = server.CallUDF("robust2s.hosts.excel.udfs", "turn", Array(request))
            If Left$(reply, 1) = "=" Then Exit Do
            request = "more" & RepliesTo(book, Mid$(reply, 2), False)
        Loop
        Answer = GridOf(FieldsOf(Mid$(reply, 2)), 0)
        Exit Function
unreadable:
        Answer = "robust2s could not read the arguments: " & Err.Description
        Exit Function
failed:
        Answer = Failure(Err.Number, Err.Description, logged)
    #End If
End Function

Private Sub CatchEscape()
    On Error Resume Next
    Application.EnableCancelKey = xlErrorHandler
End Sub

Private Function Failure(ByVal code As Long, ByVal cause As String, ByVal logged As Long) As String
    If code = ESCAPE_PRESSED Then
        lastFailure = "Stopped with Esc: press Ctrl+Alt+F9 to solve again."
        On Error Resume Next
        KillPy
    Else
        lastFailure = "robust2s could not reach Python. " & LastLogged(logged, StartFault(code, cause))
        WriteToLog lastFailure & " [" & cause & "]"
        lastFailure = Left$(lastFailure, 900) & " " & REPAIR
    End If
    nextTry = Now + TimeSerial(0, 0, 3)
    Failure = lastFailure
End Function

' No fields for an argument that is left out. Whole columns and rows end where the sheet's contents do.
Private Function ArgumentFields(Optional ByVal given As Variant) As String
    Dim block As Range
    If Not IsObject(given) Then
        If Not IsMissing(given) Then ArgumentFields = ConstantFields(given)
        Exit Function
    End If
    Set block = given
    If block.Areas.Count > 1 Then
        ArgumentFields = Field(1) & "|eof several areas"
        Exit Function
    End If
    If block.Row + block.Rows.Count > block.Worksheet.Rows.Count _
        Or block.Column + block.Columns.Count > block.Worksheet.Columns.Count Then
        Set block = Application.Intersect(block, block.Worksheet.UsedRange)
    End If
    If block Is Nothing Then ArgumentFields = Field(1) & "|" Else ArgumentFields = CellFields(block)
End Function

' Ranges stay ranges, so that an empty cell can be told from one that is not calculated yet.
Private Function Joined(ByVal first As Variant, ByVal rest As Variant) As Variant
    Dim items() As Variant, i As Long
    ReDim items(0 To UBound(rest) + 1)
    If IsObject(first) Then Set items(0) = first Else items(0) = first
    For i = 0 To UBound(rest)
        If IsObject(rest(i)) Then Set items(i + 1) = rest(i) Else items(i + 1) = rest(i)
    Next i
    Joined = items
End Function

Private Sub Describe(ByVal functionName As String, ByVal summary As String, ByVal arguments As Variant)
    #If Mac Then
    #Else
        Application.MacroOptions Macro:="'" & ThisWorkbook.Name & "'!" & functionName, Description:=summary, _
            Category:="robust2s", ArgumentDescriptions:=arguments
    #End If
End Sub
