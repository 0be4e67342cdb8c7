' What every worksheet function does: send its arguments' values to Python, and show the reply.
Option Explicit
Option Private Module

Public Const GIVES_VALUES As Long = 0
Public Const GIVES_HANDLE As Long = 1
Public Const GIVES_FAILURES As Long = 2

Public Function XlmortCall(ByVal functionName As String, ByVal gives As Long, ByVal given As Variant) As Variant
    Dim cell As Object, book As Object, request() As Variant, reply As Variant, i As Long, isQuick As Boolean
    On Error GoTo Broken
    ThisWorkbook.Listen
    Set cell = CallingCell()
    If gives = GIVES_FAILURES Then
        Application.Volatile
        NoteListOfFailures
    End If
    If PutsOff(cell) Then
        XlmortCall = Failure(gives, "is not calculated while a dialog is open.")
        Exit Function
    End If

    ReDim request(0 To UBound(given) + 4)
    For i = 0 To UBound(given)
        If AwaitsCalculation(given(i)) Then
            XlmortCall = Failure(gives, "an input is not calculated yet. Press Recalculate on the xlmort tab.")
            Exit Function
        End If
        request(i + 4) = Described(given(i))
    Next i
    If cell Is Nothing Then Set book = Application.ActiveWorkbook Else Set book = cell.Worksheet.Parent
    request(0) = functionName
    If Not book Is Nothing Then
        ' The long work is mostly in the first call of a calculation, or in those that make handles.
        isQuick = gives <> GIVES_HANDLE And HasCalled(book)
        request(1) = AboutBook(book, isQuick)
    End If
    If Not cell Is Nothing Then request(2) = Array(PlaceOf(cell), FormulaIn(cell))
    If gives = GIVES_FAILURES And Not book Is Nothing Then request(3) = StatesOf(LoggedCells(book))
    If Not IsEmpty(request(3)) Then NoteFailure False ' those cells may yet be mended in this round

    If isQuick Then reply = AskQuickly("calculate", request) Else reply = Ask("calculate", request)
    If gives <> GIVES_FAILURES And Not cell Is Nothing Then NoteCall book
    If RefusalKind(reply) = "" Then
        XlmortCall = reply
    Else
        NoteFailure RefusalKind(reply) = HANDLE_IS_LOST
        If IsNumeric(RefusalText(reply)) Then
            XlmortCall = CVErr(CLng(RefusalText(reply)))
        Else
            XlmortCall = Failure(gives, RefusalText(reply))
        End If
    End If
    Exit Function
Broken:
    XlmortCall = Failure(gives, Err.Description)
End Function

' Values fail with a true error, since SUM would skip text.
Private Function Failure(ByVal gives As Long, ByVal reason As String) As Variant
    If gives = GIVES_HANDLE Then
        Failure = Left$("#MORT! " & Replace(Replace(reason, vbCr, ""), vbLf, " "), 254)
    Else
        Failure = CVErr(xlErrValue)
    End If
End Function

Private Function CallingCell() As Object
    If TypeName(Application.Caller) = "Range" Then Set CallingCell = Application.Caller.Cells(1, 1)
End Function

' Excel may call before an input is ready, showing it as empty, and then calls again.
Private Function AwaitsCalculation(Optional ByRef argument As Variant) As Boolean
    If TypeName(argument) <> "Range" Then Exit Function
    If argument.CountLarge > 1 Then Exit Function
    If IsEmpty(argument.Value2) Then AwaitsCalculation = argument.HasFormula
End Function

' Its values, its place and its number of areas. Value2 gives dates as serial numbers, and does not round currency.
Private Function Described(Optional ByRef argument As Variant) As Variant
    If TypeName(argument) = "Range" Then
        Described = Array(InUse(argument).Value2, PlaceOf(argument), argument.Areas.Count)
    Else
        Described = Array(argument, Empty, 1)
    End If
End Function

' A range that runs to the sheet's edge, as A:C does, stops at the last cell in use.
Private Function InUse(ByVal area As Object) As Object
    Dim sheet As Object, down As Long, across As Long
    Set sheet = area.Worksheet
    down = area.Rows.Count
    across = area.Columns.Count
    If area.Row + down > sheet.Rows.Count Then down = sheet.UsedRange.Row + sheet.UsedRange.Rows.Count - area.Row
    If area.Column + across > sheet.Columns.Count Then
        across = sheet.UsedRange.Column + sheet.UsedRange.Columns.Count - area.Column
    End If
    If down < 1 Then down = 1
    If across < 1 Then across = 1
    Set InUse = area.Cells(1, 1).Resize(down, across)
End Function

Private Function PlaceOf(ByVal area As Object) As Variant
    PlaceOf = Array(area.Worksheet.Name, area.Row, area.Column)
End Function

' Python shows its progress through the Application, but sending that doubles the time of a quick call.
Private Function AboutBook(ByVal book As Object, ByVal isQuick As Boolean) As Variant
    Dim about As Variant
    about = Array(IdentityOf(book), book.Path, book.Name, book.Date1904, Application.International(xlDecimalSeparator), Empty)
    If Not isQuick Then Set about(5) = Application
    AboutBook = about
End Function

' A protected sheet may hide its formulas.
Public Function FormulaIn(ByVal cell As Object) As String
    On Error Resume Next
    If cell.HasFormula Then FormulaIn = cell.Formula
End Function

' The cells in which Python has seen a failure or a warning. No sheet's name holds a slash or a colon.
Public Function LoggedCells(ByVal book As Object) As Collection
    Dim found As Collection, entry As Variant, parts As Variant, entries As Variant
    Set found = New Collection
    entries = Split(AskOrRefuse("logged_cells", Array(IdentityOf(book))), "/")
    On Error Resume Next ' the sheet may be gone
    For Each entry In entries
        parts = Split(entry, ":")
        found.Add book.Worksheets(CStr(parts(0))).Cells(CLng(parts(1)), CLng(parts(2)))
    Next entry
    Set LoggedCells = found
End Function

' For each cell: its place, its formula and what it shows.
Public Function StatesOf(ByVal wanted As Collection) As Variant
    Dim states() As Variant, cell As Object, i As Long
    If wanted.Count = 0 Then Exit Function
    ReDim states(0 To wanted.Count - 1)
    For Each cell In wanted
        states(i) = Array(PlaceOf(cell), FormulaIn(cell), ShownBy(cell))
        i = i + 1
    Next cell
    StatesOf = states
End Function

Private Function ShownBy(ByVal cell As Object) As Variant
    ShownBy = cell.Value2
    If Spills(cell) Then ShownBy = cell.SpillingToRange.Value2
End Function

Public Function Spills(ByVal cell As Object) As Boolean
    On Error Resume Next ' Excel 2019 and earlier have no HasSpill
    Spills = cell.HasSpill
End Function
