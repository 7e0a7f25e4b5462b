' What the buttons do to a workbook.
Option Explicit
Option Private Module

' A formula with no function in it, since Excel reads this one in the user's own language.
Private Const HIGHLIGHT_RULE As String = "=""robust2s""<>"""""

Private isHeld As Boolean, hadEvents As Boolean, hadUpdating As Boolean, hadCalculation As Long

Public Function EditReply(ByVal book As Workbook, ByRef items As Variant) As String
    Select Case items(0)
        Case "Hold": HoldExcel
        Case "Release": ReleaseExcel
        Case "Calculate": Application.Calculate
        Case "OpenWorkbook": OpenWorkbook items(1), items(2)
        Case "IsStructureLocked": EditReply = Field(book.ProtectStructure)
        Case "DefineName": DefineName book, items(1), items(2), items(3), items(4)
        Case "DeleteName": DeleteName book, items(1)
        Case "AddSheet": book.Worksheets.Add(After:=book.Sheets(book.Sheets.Count), Count:=1).Name = items(1)
        Case Else: EditReply = SheetReply(book.Worksheets(items(1)), items)
    End Select
End Function

Private Function SheetReply(ByVal page As Worksheet, ByRef items As Variant) As String
    Select Case items(0)
        Case "IsLocked": SheetReply = Field(page.ProtectContents)
        Case "Select": SelectCells page, items(2)
        Case "Write": page.Range(items(2)).Value = GridOf(items, 3)
        Case "WriteFormulas": page.Range(items(2)).Formula = GridOf(items, 3)
        Case "BlankSheet": BlankSheet page, items(2), items(3)
        Case "DeleteSheet": DeleteSheet page
        Case "Format": FormatCells page, items(2), items(3), items(4), items(5), items(6), items(7), items(8), _
            items(9), items(10)
        Case "Merge": page.Range(items(2)).Merge
        Case "SetWidth": page.Cells(1, items(2)).ColumnWidth = items(3)
        Case "SetHeight": page.Cells(items(2), 1).RowHeight = items(3)
        Case "StartPage": StartPage page, items(2)
        Case "AddChart": AddChart page, items
        Case "Highlight": Highlight page.Range(items(2)), items(3)
        Case "ClearHighlights": ClearHighlights page
        Case Else: Err.Raise 5
    End Select
End Function

' The settings are kept here, so that they are put back even if Python dies while drawing.
Private Sub HoldExcel()
    If isHeld Then Exit Sub
    hadEvents = Application.EnableEvents
    hadUpdating = Application.ScreenUpdating
    hadCalculation = Application.Calculation
    isHeld = True
    Application.EnableEvents = False
    Application.ScreenUpdating = False
    Application.Calculation = xlCalculationManual
End Sub

Public Sub ReleaseExcel()
    If Not isHeld Then Exit Sub
    isHeld = False
    Application.ScreenUpdating = hadUpdating
    Application.EnableEvents = hadEvents
    If Workbooks.Count > 0 Then Application.Calculation = hadCalculation
End Sub

' Once open, a file in OneDrive has a web address for its full name.
Private Sub OpenWorkbook(ByVal location As String, ByVal bookName As String)
    Dim opened As Workbook
    For Each opened In Workbooks
        If opened.FullName = location Or (opened.Name = bookName And opened.FullName Like "http*") Then
            opened.Activate
            Exit Sub
        End If
    Next opened
    Workbooks.Open location
End Sub

Private Sub DefineName(ByVal book As Workbook, ByVal title As String, ByVal newName As String, _
    ByVal reference As String, ByVal hidden As Boolean)
    If title = "" Then
        book.Names.Add Name:=newName, RefersTo:=reference, Visible:=Not hidden
    Else
        book.Worksheets(title).Names.Add Name:=newName, RefersTo:=reference, Visible:=Not hidden
    End If
End Sub

' Not Names(fullName), which prefers a name of the active sheet.
Private Sub DeleteName(ByVal book As Workbook, ByVal fullName As String)
    Dim defined As Name
    For Each defined In book.Names
        If defined.Name = fullName Then
            defined.Delete
            Exit Sub
        End If
    Next defined
End Sub

Private Sub SelectCells(ByVal page As Worksheet, ByVal place As String)
    If page.Visible <> xlSheetVisible Then Exit Sub
    page.Parent.Activate
    page.Activate
    page.Range(place).Select
End Sub

Private Sub BlankSheet(ByVal page As Worksheet, ByVal fontName As String, ByVal landscape As Boolean)
    page.Visible = xlSheetVisible
    page.Parent.Activate
    page.Activate
    ActiveWindow.DisplayGridlines = False
    Do While page.ChartObjects.Count > 0
        page.ChartObjects(1).Delete
    Loop
    page.UsedRange.EntireColumn.ColumnWidth = 8.43
    page.Cells.UnMerge
    page.Cells.Clear
    page.Cells.RowHeight = 15
    page.Cells.Font.Name = fontName
    ' With no printer installed, Excel refuses all of this.
    On Error Resume Next
    page.ResetAllPageBreaks
    With page.PageSetup
        .Orientation = IIf(landscape, xlLandscape, xlPortrait)
        .Zoom = False
        .FitToPagesWide = 1
        .FitToPagesTall = False
    End With
End Sub

Private Sub DeleteSheet(ByVal page As Worksheet)
    Dim hadAlerts As Boolean, code As Long, cause As String
    hadAlerts = Application.DisplayAlerts
    Application.DisplayAlerts = False
    On Error Resume Next
    page.Delete
    code = Err.Number
    cause = Err.Description
    On Error GoTo 0
    Application.DisplayAlerts = hadAlerts
    If code <> 0 Then Err.Raise code, "robust2s", cause
End Sub

Private Sub StartPage(ByVal page As Worksheet, ByVal firstRow As Long)
    ' Refused too where there is no printer.
    On Error Resume Next
    page.HPageBreaks.Add Before:=page.Cells(firstRow, 1)
End Sub

' A colour below 0 is none.
Private Sub FormatCells(ByVal page As Worksheet, ByVal places As String, ByVal numbers As String, _
    ByVal points As Double, ByVal isBold As Boolean, ByVal ink As Long, ByVal paper As Long, _
    ByVal alignment As Long, ByVal wraps As Boolean, ByVal rule As Long)
    Dim place As Variant, block As Range
    For Each place In Split(places, " ")
        Set block = page.Range(place)
        block.NumberFormat = numbers
        block.Font.Size = points
        block.Font.Bold = isBold
        block.Font.Color = ink
        block.HorizontalAlignment = alignment
        block.VerticalAlignment = xlVAlignCenter
        block.WrapText = wraps
        If paper >= 0 Then block.Interior.Color = paper
        If rule >= 0 Then DrawLine block.Borders(xlEdgeBottom), rule
        If rule >= 0 And block.Rows.Count > 1 Then DrawLine block.Borders(xlInsideHorizontal), rule
    Next place
End Sub

Private Sub DrawLine(ByVal edge As Border, ByVal colour As Long)
    edge.LineStyle = xlContinuous
    edge.Color = colour
End Sub

Private Sub AddChart(ByVal page As Worksheet, ByRef items As Variant)
    Dim frame As Range, holder As ChartObject, code As Long, cause As String
    Set frame = page.Range(items(2))
    Set holder = page.ChartObjects.Add(frame.Left, frame.Top, frame.Width, frame.Height)
    On Error Resume Next
    FillChart holder.Chart, page, items
    code = Err.Number
    cause = Err.Description
    On Error GoTo 0
    If code = 0 Then Exit Sub
    holder.Delete
    Err.Raise code, "robust2s", cause
End Sub

' After the sheet come the frame, the kind, the categories, five items for FinishChart, and three a series.
Private Sub FillChart(ByVal drawn As Chart, ByVal page As Worksheet, ByRef items As Variant)
    Dim i As Long
    ' Excel may guess series from the cells around the selection.
    Do While drawn.SeriesCollection.Count > 0
        drawn.SeriesCollection(1).Delete
    Loop
    drawn.ChartType = CLng(items(3))
    For i = 10 To UBound(items) Step 3
        AddSeries drawn, items(i), page.Range(items(4)), page.Range(items(i + 1)), items(i + 2), _
            items(3) = xlLineMarkers Or items(3) = xlXYScatterLines
    Next i
    FinishChart drawn, items(5), items(6), items(7), items(8), items(9)
End Sub

Private Sub AddSeries(ByVal drawn As Chart, ByVal nameFormula As String, ByVal categories As Range, _
    ByVal figures As Range, ByVal colour As Long, ByVal isLine As Boolean)
    Dim added As Series
    Set added = drawn.SeriesCollection.NewSeries
    added.Name = nameFormula
    added.Values = figures
    added.XValues = categories
    If isLine Then
        added.Format.Line.ForeColor.RGB = colour
        added.MarkerForegroundColor = colour
        added.MarkerBackgroundColor = colour
    Else
        added.InvertIfNegative = False
        added.Format.Fill.ForeColor.RGB = colour
    End If
End Sub

' A chart has no axes until it has a series.
Private Sub FinishChart(ByVal drawn As Chart, ByVal heading As String, ByVal categoryHeading As String, _
    ByVal numbers As String, ByVal zeroAt As String, ByVal overlaps As Boolean)
    Dim across As Axis, upwards As Axis, bars As ChartGroup
    drawn.HasTitle = True
    drawn.ChartTitle.Text = heading
    drawn.ChartTitle.Font.Size = 12
    drawn.HasLegend = drawn.SeriesCollection.Count > 1
    If drawn.HasLegend Then drawn.Legend.Position = xlLegendPositionBottom
    Set across = drawn.Axes(xlCategory)
    Set upwards = drawn.Axes(xlValue)
    across.TickLabelPosition = xlTickLabelPositionLow
    across.ReversePlotOrder = drawn.ChartType = xlBarClustered
    If across.ReversePlotOrder Then across.Crosses = xlAxisCrossesMaximum
    across.HasTitle = categoryHeading <> ""
    If across.HasTitle Then across.AxisTitle.Text = categoryHeading
    upwards.TickLabels.NumberFormat = numbers
    If zeroAt = "bottom" Then upwards.MinimumScale = 0
    If zeroAt = "top" Then upwards.MaximumScale = 0
    If Not overlaps Then Exit Sub
    Set bars = drawn.ChartGroups(1)
    bars.Overlap = 100
End Sub

Private Sub Highlight(ByVal block As Range, ByVal colour As Long)
    Dim added As FormatCondition
    Set added = block.FormatConditions.Add(Type:=xlExpression, Formula1:=HIGHLIGHT_RULE)
    added.Interior.Color = colour
    added.StopIfTrue = False
End Sub

Private Sub ClearHighlights(ByVal page As Worksheet)
    Dim rules As FormatConditions, i As Long
    Set rules = page.Cells.FormatConditions
    For i = rules.Count To 1 Step -1
        If rules.Item(i).Type = xlExpression Then
            If rules.Item(i).Formula1 = HIGHLIGHT_RULE Then rules.Item(i).Delete
        End If
    Next i
End Sub
