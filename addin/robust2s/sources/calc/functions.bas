' The cell functions and the menu of robust2s. "robust2s addin uninstall --libreoffice" removes this module.
Option Compatible
Option Explicit

Const SILENT = "The robust2s extension did not answer: run 'robust2s doctor --libreoffice' in a terminal."
Global Robust2sHeld

Sub Robust2sChosen(action)
    On Error GoTo failed
    Robust2sCall("choose", Array(StarDesktop.getCurrentComponent(), action))
    Exit Sub
failed:
    MsgBox SILENT, 48, "robust2s"
End Sub

' Other documents open without starting Python.
Sub Robust2sOpened(opening)
    Dim sheet, formulas, search
    On Error GoTo done
    If Not HasUnoInterfaces(opening.Source, "com.sun.star.sheet.XSpreadsheetDocument") Then Exit Sub
    For Each sheet In opening.Source.Sheets
        formulas = sheet.queryContentCells(com.sun.star.sheet.CellFlags.FORMULA)
        search = formulas.createSearchDescriptor()
        search.SearchString = "ROBUST2S_"
        search.SearchType = 0
        If Not IsNull(formulas.findFirst(search)) Then
            Robust2sCall("opened", Array(opening.Source))
            Exit Sub
        End If
    Next sheet
done:
End Sub

Function Robust2sCall(task, arguments)
    Dim request(0) As New com.sun.star.beans.NamedValue
    Dim bridge
    If IsEmpty(Robust2sHeld) Then Robust2sConnect
    request(0).Name = task
    request(0).Value = arguments
    bridge = Robust2sHeld.getPropertyValue("Bridge")
    Robust2sCall = bridge.execute(request)
End Function

' One cell's call can start another's, and Basic skips a method that is already running on the same object
' variable. Taken out of a bag, the bridge is a new object to Basic each time.
Private Sub Robust2sConnect
    Dim bridge As Object, bag, packages, folder As String, pipe As String, started As Long
    On Error Resume Next
    ' Not CreateUnoService, whose failure to start Python no error handler can catch.
    bridge = GetProcessServiceManager().createInstance("org.robust2s.Bridge")
    packages = GetDefaultContext().getValueByName("/singletons/com.sun.star.deployment.PackageInformationProvider")
    folder = packages.getPackageLocation("org.robust2s")
    If IsNull(bridge) And folder <> "" And FileExists("/usr/bin/python3") Then
        ' LibreOffice's own Python cannot start: see outside.py.
        Randomize
        pipe = "robust2s" & Int(Rnd * 1E9)
        Shell("/usr/bin/python3", 0, "-I """ & ConvertFromURL(folder) & "/serve.py"" " & pipe)
        started = GetSystemTicks()
        Do While IsNull(bridge) And GetSystemTicks() - started < 20000
            ' Not Wait, which would let Calc handle edits in the middle of a calculation.
            Shell("/bin/sleep", 0, "0.05", True)
            bridge = CreateUnoService("com.sun.star.bridge.UnoUrlResolver").resolve("uno:pipe,name=" & pipe & ";urp;Bridge")
        Loop
    End If
    If IsNull(bridge) Then Exit Sub
    bag = CreateUnoService("com.sun.star.beans.PropertyBag")
    bag.addProperty("Bridge", 0, bridge)
    Robust2sHeld = bag
    Robust2sCall("connect", Array(GetDefaultContext()))
End Sub

Private Function Robust2sAnswer(functionName, readsNames, given)
    Dim answer, table(), i As Long, r As Long, c As Long
    On Error GoTo failed
    Dim arguments(UBound(given))
    For i = 0 To UBound(given)
        arguments(i) = Robust2sRows(given(i))
    Next i
    answer = Robust2sCall("evaluate", Array(functionName, readsNames, arguments))
    If IsEmpty(answer) Then GoTo failed
    If Not IsArray(answer) Then
        Robust2sAnswer = answer
        Exit Function
    End If
    ReDim table(UBound(answer), UBound(answer(0)))
    For r = 0 To UBound(answer)
        For c = 0 To UBound(answer(0))
            table(r, c) = answer(r)(c)
        Next c
    Next r
    Robust2sAnswer = table
    Exit Function
failed:
    Robust2sAnswer = SILENT
End Function

' An array of rows. Calc passes a range as an array with two dimensions that count from 1.
Private Function Robust2sRows(given)
    Dim r As Long, c As Long, cells()
    If Not IsArray(given) Then
        Robust2sRows = Array(Array(given))
        Exit Function
    End If
    Dim found(UBound(given, 1) - 1)
    For r = 1 To UBound(given, 1)
        ReDim cells(UBound(given, 2) - 1)
        For c = 1 To UBound(given, 2)
            cells(c - 1) = given(r, c)
        Next c
        found(r - 1) = cells
    Next r
    Robust2sRows = found
End Function
