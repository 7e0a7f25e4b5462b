' Python's questions about a workbook. Asked here, Excel answers in English whatever the user's language.
Option Explicit
Option Private Module

' One reply for each record: its fields, or "!" and the cause of its failure.
Public Function RepliesTo(ByVal book As Workbook, ByVal request As String, ByVal mayEdit As Boolean) As String
    Dim records As Variant, replies() As String, i As Long
    If request = "" Then Exit Function
    records = Split(request, "^")
    ReDim replies(0 To UBound(records))
    For i = 0 To UBound(records)
        replies(i) = ReplyTo(book, records(i), mayEdit)
    Next i
    RepliesTo = Join(replies, "^")
End Function

Private Function ReplyTo(ByVal book As Workbook, ByVal record As String, ByVal mayEdit As Boolean) As String
    Dim items As Variant
    On Error GoTo failed
    items = FieldsOf(record)
    Select Case items(0)
        Case "Sheets": ReplyTo = SheetFields(book)
        Case "Calculation": ReplyTo = Field(book.Date1904) & Field(book.PrecisionAsDisplayed)
        Case "Names": ReplyTo = NameFields(book)
        Case "NameFromA1": ReplyTo = Field(NameFromA1(book, items(1), items(2)))
        Case "Tables": ReplyTo = TableFields(book)
        Case "UsedArea": ReplyTo = Field(book.Worksheets(items(1)).UsedRange.Address)
        Case "Values": ReplyTo = CellFields(book.Worksheets(items(1)).Range(items(2)))
        Case "NumberFormat": ReplyTo = Field(book.Worksheets(items(1)).Range(items(2)).NumberFormat)
        Case "Formulas": ReplyTo = FormulaFields(book.Worksheets(items(1)).UsedRange)
        Case "MergedAreas": ReplyTo = MergeFields(book.Worksheets(items(1)).Range(items(2)))
        Case Else: If mayEdit Then ReplyTo = JobReply(book, items) Else Err.Raise 5
    End Select
    Exit Function
failed:
    ReplyTo = "!" & Field(Err.Description & " (error " & Err.Number & ")")
End Function

Private Function SheetFields(ByVal book As Workbook) As String
    Dim page As Object
    For Each page In book.Sheets
        SheetFields = SheetFields & Field(page.Name) & Field(TypeName(page) = "Worksheet")
    Next page
End Function

Private Function NameFields(ByVal book As Workbook) As String
    Dim defined As Name, parts() As String, i As Long
    ReDim parts(0 To book.Names.Count)
    For Each defined In book.Names
        i = i + 1
        parts(i) = Field(defined.Name) & Field(Definition(defined))
    Next defined
    NameFields = Join(parts, "")
End Function

' A name that cannot be read must not stop a model that does not use it.
Private Function Definition(ByVal defined As Name) As String
    Definition = "=#REF!"
    On Error Resume Next
    Definition = defined.RefersTo
End Function

' Excel gives a relative reference as seen from the active cell, and a file as seen from A1.
Private Function NameFromA1(ByVal book As Workbook, ByVal position As Long, ByVal fullName As String) As String
    If book.Names(position).Name <> fullName Then Err.Raise 1000, "robust2s", "The names have changed."
    ' It converts no more than 255 letters.
    NameFromA1 = "=#REF!"
    On Error Resume Next
    NameFromA1 = Application.ConvertFormula(book.Names(position).RefersToR1C1, xlR1C1, xlA1, , _
        book.Worksheets(1).Range("A1"))
End Function

Private Function TableFields(ByVal book As Workbook) As String
    Dim page As Worksheet, listed As ListObject, heading As ListColumn, found As String
    For Each page In book.Worksheets
        For Each listed In page.ListObjects
            found = found & Field(page.Name) & Field(listed.Name) & Field(listed.Range.Address) _
                & Field(listed.ShowHeaders) & Field(listed.ShowTotals)
            For Each heading In listed.ListColumns
                found = found & Field(heading.Name)
            Next heading
        Next listed
    Next page
    TableFields = found
End Function

' Value rounds a cell that is formatted as currency, and Value2 does not tell a date from a number.
Public Function CellFields(ByVal block As Range) As String
    Dim exact As Variant, typed As Variant, contents As Variant, parts() As String
    Dim r As Long, c As Long, i As Long
    exact = AsRows(block.Value2)
    typed = AsRows(TypedValues(block))
    ReDim parts(0 To UBound(exact, 1) * UBound(exact, 2))
    parts(0) = Field(UBound(exact, 2))
    For r = 1 To UBound(exact, 1)
        For c = 1 To UBound(exact, 2)
            i = i + 1
            If IsEmpty(exact(r, c)) Then
                ' During a recalculation, a formula that has not had its turn reads as empty.
                If IsEmpty(contents) Then contents = AsRows(block.Formula)
                parts(i) = IIf(Len(contents(r, c)) = 0, "|", "|u")
            ElseIf VarType(typed(r, c)) = vbDate Then
                parts(i) = DateField(typed(r, c), exact(r, c))
            Else
                parts(i) = Field(exact(r, c))
            End If
        Next c
    Next r
    CellFields = Join(parts, "")
End Function

' Value overflows where a number is too large for its cell's format.
Private Function TypedValues(ByVal block As Range) As Variant
    On Error GoTo tooLarge
    TypedValues = block.Value
    Exit Function
tooLarge:
    TypedValues = block.Value2
End Function

' For each formula: its row, its column, its text, and what it fills.
Private Function FormulaFields(ByVal used As Range) As String
    Dim contents As Variant, parts() As String, r As Long, c As Long, i As Long, cell As Range
    contents = AsRows(used.Formula)
    ReDim parts(0 To 15)
    For r = 1 To UBound(contents, 1)
        For c = 1 To UBound(contents, 2)
            If Left$(contents(r, c), 1) = "=" Then
                Set cell = used.Cells(r, c)
                If i > UBound(parts) Then ReDim Preserve parts(0 To 2 * i)
                If cell.HasFormula Then parts(i) = Field(cell.Row) & Field(cell.Column) & Field(contents(r, c)) _
                    & Filled(cell)
                i = i + 1
            End If
        Next c
    Next r
    FormulaFields = Join(parts, "")
End Function

' Bound late: Excel 2019 and earlier have no spills.
Private Function Filled(ByVal cell As Object) As String
    Filled = "||"
    On Error GoTo ordinary
    If cell.HasArray Then
        Filled = Field("array") & Field(cell.CurrentArray.Address)
    ElseIf cell.HasSpill Then
        Filled = Field("spill") & Field(cell.SpillParent.SpillingToRange.Address)
    ElseIf cell.SavedAsArray Then
        Filled = Field("spill") & Field(cell.Address)
    End If
ordinary:
End Function

Private Function MergeFields(ByVal block As Range) As String
    Dim cell As Range, found As String, allMerged As Variant
    ' Null where only some of the cells are.
    allMerged = block.MergeCells
    If Not IsNull(allMerged) Then
        If Not allMerged Then Exit Function
    End If
    For Each cell In block.Cells
        If cell.MergeCells Then
            found = Field(cell.MergeArea.Address)
            If InStr(MergeFields & "|", found & "|") = 0 Then MergeFields = MergeFields & found
        End If
    Next cell
End Function
