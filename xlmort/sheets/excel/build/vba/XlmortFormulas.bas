' Binding formulas to this add-in: those that name a colleague's copy, and those that a program wrote.
Option Explicit
Option Private Module

Private Const CELLS_AT_ONCE As Long = 50000

' Every workbook that opens is asked, so formulas are read in blocks. Find would overwrite the user's settings for it.
Public Function UsesAddIn(ByVal book As Object) As Boolean
    Dim sheet As Object, area As Object, defined As Object
    UsesAddIn = True
    For Each sheet In book.Worksheets
        For Each area In FormulaAreas(sheet)
            If AreaUsesAddIn(area) Then Exit Function
        Next area
    Next sheet
    For Each defined In book.Names
        If CallsUs(DefinitionOf(defined), True) Then Exit Function
    Next defined
    UsesAddIn = False
End Function

Private Function AreaUsesAddIn(ByVal area As Object) As Boolean
    Dim first As Long, height As Long, written As Variant
    height = CELLS_AT_ONCE \ area.Columns.Count
    For first = 1 To area.Rows.Count Step height
        If height > area.Rows.Count - first + 1 Then height = area.Rows.Count - first + 1
        For Each written In FormulasIn(area.Cells(first, 1).Resize(height, area.Columns.Count))
            If Left$(written & "", 1) = "=" Then AreaUsesAddIn = CallsUs(CStr(written), True)
            If AreaUsesAddIn Then Exit Function
        Next written
    Next first
End Function

Private Function FormulasIn(ByVal area As Object) As Variant
    Dim written As Variant
    On Error Resume Next ' a protected sheet may hide its formulas
    written = area.Formula
    If IsArray(written) Then FormulasIn = written Else FormulasIn = Array(written)
End Function

Public Function OurCells(ByVal book As Object) As Collection
    Dim found As Collection, sheet As Object, area As Object, cell As Object
    Set found = New Collection
    For Each sheet In book.Worksheets
        For Each area In FormulaAreas(sheet)
            For Each cell In area.Cells
                If CallsUs(FormulaIn(cell)) Then found.Add cell
            Next cell
        Next area
    Next sheet
    Set OurCells = found
End Function

' SpecialCells fails where there is no formula, and on a protected sheet.
Private Function FormulaAreas(ByVal sheet As Object) As Object
    If sheet.ProtectContents Then
        Set FormulaAreas = sheet.UsedRange.Areas
    Else
        Set FormulaAreas = New Collection
        On Error Resume Next
        Set FormulaAreas = sheet.Cells.SpecialCells(xlCellTypeFormulas).Areas
    End If
End Function

Public Function NeedsRepair(ByVal book As Object) As Boolean
    Dim cell As Object, defined As Object
    NeedsRepair = True
    For Each cell In OurCells(book)
        If Unprefixed(cell.Formula) <> cell.Formula Then Exit Function
        If IsError(cell.Value2) Then
            If cell.Value2 = CVErr(xlErrName) Then Exit Function
        End If
    Next cell
    For Each defined In book.Names
        If Unprefixed(DefinitionOf(defined)) <> DefinitionOf(defined) Then Exit Function
    Next defined
    NeedsRepair = False
End Function

' Enters each of our formulas again, since IFERROR can hide which ones need it. Gives the number that Excel refused.
Public Function RepairBook(ByVal book As Object) As Long
    Dim cell As Object, defined As Object, refused As Long, problem As String
    Dim calculationWas As Long, eventsWere As Boolean, fillWas As Boolean
    calculationWas = Application.Calculation
    eventsWere = Application.EnableEvents
    fillWas = Application.AutoCorrect.AutoFillFormulasInLists
    On Error GoTo Failed
    IsRepairing = True
    Application.Calculation = xlCalculationManual
    Application.EnableEvents = False
    Application.AutoCorrect.AutoFillFormulasInLists = False ' or one cell would be copied down a table's column
    Relink book
    For Each defined In book.Names
        If Not Redefined(defined) Then refused = refused + 1
    Next defined
    For Each cell In OurCells(book)
        If Not Reentered(cell) Then refused = refused + 1
    Next cell
Restore:
    On Error GoTo 0
    IsRepairing = False
    Application.AutoCorrect.AutoFillFormulasInLists = fillWas
    Application.EnableEvents = eventsWere
    Application.Calculation = calculationWas
    CalculateAll
    If problem <> "" Then Refuse problem
    RepairBook = refused
    Exit Function
Failed:
    problem = "Excel could not repair the formulas: " & Err.Description
    Resume Restore
End Function

Private Sub Relink(ByVal book As Object)
    Dim links As Variant, link As Variant
    links = book.LinkSources(xlExcelLinks)
    If Not IsArray(links) Then Exit Sub
    On Error Resume Next ' each formula is also mended by itself
    For Each link In links
        If IsOurFile(CStr(link)) And LCase$(link) <> LCase$(ThisWorkbook.FullName) Then
            book.ChangeLink link, ThisWorkbook.FullName, xlLinkTypeExcelLinks
        End If
    Next link
End Sub

Private Function DefinitionOf(ByVal defined As Object) As String
    On Error Resume Next ' old workbooks hold names that cannot even be read
    DefinitionOf = defined.RefersTo
End Function

Private Function Redefined(ByVal defined As Object) As Boolean
    On Error GoTo Refused
    If CallsUs(DefinitionOf(defined)) Then defined.RefersTo = Unprefixed(DefinitionOf(defined))
    Redefined = True
Refused:
End Function

Private Function Reentered(ByVal cell As Object) As Boolean
    Dim isText As Boolean
    On Error GoTo Refused
    If cell.NumberFormat = "@" Then ' the formula would turn into text
        cell.NumberFormat = "General"
        isText = True
    End If
    If cell.HasArray And Not Spills(cell) Then
        If cell.Address = cell.CurrentArray.Cells(1, 1).Address Then
            cell.CurrentArray.FormulaArray = Unprefixed(cell.FormulaArray)
        End If
    ElseIf KnowsSpills(cell) Then
        cell.Formula2 = Unprefixed(cell.Formula2) ' Formula would add @, and stop the spill
    Else
        cell.Formula = Unprefixed(cell.Formula)
    End If
    Reentered = True
Refused:
    If isText Then cell.NumberFormat = "@"
End Function

Private Function KnowsSpills(ByVal cell As Object) As Boolean
    On Error Resume Next
    KnowsSpills = Len(cell.Formula2) > 0
End Function

' A misspelt function counts, unless the name must be exact. The user may have a Mort_Rate of their own.
Private Function CallsUs(ByVal formulaText As String, Optional ByVal exactly As Boolean = False) As Boolean
    Dim at As Long, token As String
    If InStr(1, formulaText, "MORT_", vbTextCompare) = 0 Then Exit Function
    at = 1
    Do While at <= Len(formulaText) And Not CallsUs
        token = TokenAt(formulaText, at)
        at = at + Len(token)
        CallsUs = UCase$(Left$(BareName(token), 5)) = "MORT_" And Mid$(formulaText, at, 1) = "("
        If CallsUs And exactly Then CallsUs = IsOurFunction(UCase$(BareName(token)))
    Loop
End Function

Public Function Unprefixed(ByVal formulaText As String) As String
    Dim at As Long, token As String, kept As String
    Unprefixed = formulaText
    If Not UCase$(formulaText) Like "*[._!]MORT_*" Then Exit Function ' most formulas, which are not worth taking apart
    at = 1
    Do While at <= Len(formulaText)
        token = TokenAt(formulaText, at)
        at = at + Len(token)
        If IsOurFile(token) And UCase$(Mid$(formulaText, at, 6)) = "!MORT_" Then
            at = at + 1
        Else
            kept = kept & BareName(token)
        End If
    Loop
    Unprefixed = kept
End Function

Private Function BareName(ByVal token As String) As String
    Dim prefix As Variant
    BareName = token
    For Each prefix In Array("_xll.", "_xludf.", "_xldudf_")
        If LCase$(Left$(token, Len(prefix) + 5)) = prefix & "mort_" Then BareName = Mid$(token, Len(prefix) + 1)
    Next prefix
End Function

Private Function IsOurFile(ByVal written As String) As Boolean
    If Left$(written, 1) = """" Then Exit Function
    IsOurFile = Right$("\" & LCase$(Replace(Replace(written, "'", ""), "/", "\")), 12) = "\xlmort.xlam"
End Function

' A text, a quoted name, a table's column in brackets, a word, or one other character.
Private Function TokenAt(ByVal formulaText As String, ByVal first As Long) As String
    Dim opening As String, last As Long
    opening = Mid$(formulaText, first, 1)
    last = first
    If opening = """" Or opening = "'" Then
        Do
            last = InStr(last + 1, formulaText, opening)
            If last = 0 Then last = Len(formulaText)
            If Mid$(formulaText, last + 1, 1) <> opening Then Exit Do
            last = last + 1
        Loop
    ElseIf opening = "[" Then
        Do While last < Len(formulaText) And Mid$(formulaText, last, 1) <> "]"
            If Mid$(formulaText, last, 1) = "'" Then last = last + 1
            last = last + 1
        Loop
    ElseIf opening Like "[A-Za-z0-9_.]" Then
        Do While Mid$(formulaText, last + 1, 1) Like "[A-Za-z0-9_.]"
            last = last + 1
        Loop
    End If
    TokenAt = Mid$(formulaText, first, last - first + 1)
End Function
