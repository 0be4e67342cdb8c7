' Every call into Windows and into the xlwings DLL. The DLL must match Excel's bitness, not Python's.
Option Explicit
Option Private Module

#If Win64 Then
    Private Const DLL_NAME As String = "xlwings64-{xlwings}.dll"
    Private Declare PtrSafe Function XLPyDLLActivateAuto Lib "xlwings64-{xlwings}.dll" (ByRef result As Variant, ByVal commandLine As String, ByVal mode As Long) As Long
#Else
    Private Const DLL_NAME As String = "xlwings32-{xlwings}.dll"
    Private Declare PtrSafe Function XLPyDLLActivateAuto Lib "xlwings32-{xlwings}.dll" (ByRef result As Variant, ByVal commandLine As String, ByVal mode As Long) As Long
#End If
Private Declare PtrSafe Function LoadLibraryW Lib "kernel32" (ByVal fileName As LongPtr) As LongPtr
Private Declare PtrSafe Function FindWindowW Lib "user32" (ByVal className As LongPtr, ByVal title As LongPtr) As LongPtr

Private Const START_IF_NEEDED As Long = 1
Private Const SHUT_DOWN As Long = -1

Private dllIsLoaded As Boolean

' The DLL keeps one Python for each command line. Ours never varies, so all workbooks share one.
Public Function RunningPython() As Object
    Dim result As Variant
    LoadDll
    If XLPyDLLActivateAuto(result, PythonCommand(), START_IF_NEEDED) <> 0 Then Refuse CStr(result)
    Set RunningPython = result
End Function

Public Sub StopPython()
    Dim result As Variant
    ForgetServer
    LoadDll
    If XLPyDLLActivateAuto(result, PythonCommand(), SHUT_DOWN) <> 0 Then Refuse CStr(result)
End Sub

' Once it is loaded by its full path, the Declare finds it by name.
Private Sub LoadDll()
    Dim fullPath As String
    If dllIsLoaded Then Exit Sub
    fullPath = DllFolder() & "\" & DLL_NAME
    If LoadLibraryW(StrPtr(fullPath)) = 0 Then Refuse "cannot load " & fullPath
    dllIsLoaded = True
End Sub

' Either sign alone misleads: other dialogs share the window class, and the button is also off while a file opens.
Public Function WizardIsOpen() As Boolean
    Dim dialogClass As String
    On Error GoTo Unknown
    dialogClass = "bosa_sdm_XL9"
    If FindWindowW(StrPtr(dialogClass), 0) = 0 Then Exit Function
    WizardIsOpen = Not Application.CommandBars("Standard").Controls(1).Enabled
Unknown:
End Function

' Unlike its name, this outlasts Save As.
Public Function IdentityOf(ByVal book As Object) As String
    IdentityOf = CStr(ObjPtr(book))
End Function
