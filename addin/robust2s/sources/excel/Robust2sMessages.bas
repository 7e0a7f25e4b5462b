' All that passes between Excel and Python is text, laid out as robust2s.hosts.excel.messages describes.
' Only Str and Val touch numbers, since the other conversions follow the user's language.
Option Explicit
Option Private Module

Public Function Field(ByVal item As Variant) As String
    Select Case VarType(item)
        Case vbEmpty, vbNull: Field = "|"
        Case vbString: Field = "|s" & Replace(Replace(Replace(item, "~", "~0"), "|", "~1"), "^", "~2")
        Case vbBoolean: Field = IIf(item, "|t", "|f")
        Case vbError: Field = "|e" & Right$(CStr(item), 4)
        Case Else: Field = "|n" & Digits(CDbl(item))
    End Select
End Function

' `shown` is the date that VBA sees, which is 1,462 more than the cell's number if days count from 1904.
Public Function DateField(ByVal shown As Date, ByVal exact As Double) As String
    DateField = IIf(CDbl(shown) - exact > 1000, "|D", "|d") & Digits(exact)
End Function

' Str keeps 15 digits, so what it drops follows as a second number.
Private Function Digits(ByVal amount As Double) As String
    Dim dropped As Double
    Digits = Str$(amount)
    dropped = amount - Val(Digits)
    If dropped <> 0 Then Digits = Digits & ";" & Str$(dropped)
End Function

Public Function FieldsOf(ByVal record As String) As Variant
    Dim parts As Variant, items() As Variant, i As Long, rest As String
    parts = Split(record, "|")
    ReDim items(0 To UBound(parts) - 1)
    For i = 1 To UBound(parts)
        rest = Mid$(parts(i), 2)
        Select Case Left$(parts(i), 1)
            Case "s": items(i - 1) = Replace(Replace(Replace(rest, "~2", "^"), "~1", "|"), "~0", "~")
            Case "n": items(i - 1) = Val(rest)
            Case "t": items(i - 1) = True
            Case "f": items(i - 1) = False
        End Select
    Next i
    FieldsOf = items
End Function

' From `start` on, the items are a width and then cells, row by row. One cell comes back bare.
Public Function GridOf(ByRef items As Variant, ByVal start As Long) As Variant
    Dim grid() As Variant, across As Long, i As Long
    If UBound(items) = start + 1 Then
        GridOf = items(start + 1)
        Exit Function
    End If
    across = items(start)
    ReDim grid(1 To (UBound(items) - start) \ across, 1 To across)
    For i = 0 To UBound(items) - start - 1
        grid(i \ across + 1, (i Mod across) + 1) = items(start + 1 + i)
    Next i
    GridOf = grid
End Function

' Excel gives one cell bare, and a row of constants with one dimension.
Public Function AsRows(ByVal given As Variant) As Variant
    Dim grid() As Variant, i As Long
    If Not IsArray(given) Then given = Array(given)
    If HasColumns(given) Then
        AsRows = given
        Exit Function
    End If
    ReDim grid(1 To 1, 1 To UBound(given) - LBound(given) + 1)
    For i = LBound(given) To UBound(given)
        grid(1, i - LBound(given) + 1) = given(i)
    Next i
    AsRows = grid
End Function

Private Function HasColumns(ByRef given As Variant) As Boolean
    On Error GoTo flat
    HasColumns = UBound(given, 2) >= LBound(given, 2)
flat:
End Function

Public Function ConstantFields(ByVal given As Variant) As String
    Dim grid As Variant, r As Long, c As Long
    grid = AsRows(given)
    ConstantFields = Field(UBound(grid, 2) - LBound(grid, 2) + 1)
    For r = LBound(grid, 1) To UBound(grid, 1)
        For c = LBound(grid, 2) To UBound(grid, 2)
            ConstantFields = ConstantFields & Field(grid(r, c))
        Next c
    Next r
End Function
