; The Windows installer. freeze.py defines VERSION, SOURCE (the frozen folder), ICON and OUT.
; It removes only what it put there, by name, so records are safe wherever a site keeps them.

; The official NSIS makes only 32-bit installers. The program itself is 64-bit.
Target x86-unicode
ManifestDPIAware true
SetCompressor /SOLID lzma

!define NAME "Harvest Desktop"
!define UNINSTALL_KEY "Software\Microsoft\Windows\CurrentVersion\Uninstall\${NAME}"
!define IN_USE 3
!define NOT_SHARED 4
!define NEEDS_ADMINISTRATOR 5
!define UNSUITABLE 6
; Windows 10 version 1809, the oldest that Qt supports.
!define OLDEST_BUILD 17763

!define MULTIUSER_EXECUTIONLEVEL Highest
!define MULTIUSER_MUI
!define MULTIUSER_INSTALLMODE_COMMANDLINE
!define MULTIUSER_USE_PROGRAMFILES64
!define MULTIUSER_INSTALLMODE_INSTDIR "${NAME}"
!define MULTIUSER_INSTALLMODE_INSTDIR_REGISTRY_KEY "${UNINSTALL_KEY}"
!define MULTIUSER_INSTALLMODE_INSTDIR_REGISTRY_VALUENAME "InstallLocation"
; An upgrade keeps the earlier choice, and with it the earlier data folder.
!define MULTIUSER_INSTALLMODE_DEFAULT_REGISTRY_KEY "${UNINSTALL_KEY}"
!define MULTIUSER_INSTALLMODE_DEFAULT_REGISTRY_VALUENAME "InstallLocation"
!include MultiUser.nsh
!include MUI2.nsh
!include FileFunc.nsh
!include LogicLib.nsh
!include WinVer.nsh
!include x64.nsh

Name "${NAME} ${VERSION}"
OutFile "${OUT}"
BrandingText "${NAME} advises; people decide."
VIProductVersion "${VERSION}.0"
VIAddVersionKey ProductName "${NAME}"
VIAddVersionKey FileDescription "${NAME} installer"
VIAddVersionKey FileVersion "${VERSION}"
VIAddVersionKey LegalCopyright ""

!define MUI_ICON "${ICON}"
!define MUI_UNICON "${ICON}"
!define MUI_UNCONFIRMPAGE_TEXT_TOP "This removes the program. Records and backups stay where they are."
!insertmacro MULTIUSER_PAGE_INSTALLMODE
!insertmacro MUI_PAGE_DIRECTORY
!insertmacro MUI_PAGE_INSTFILES
!insertmacro MUI_UNPAGE_CONFIRM
!insertmacro MUI_UNPAGE_INSTFILES
!insertmacro MUI_LANGUAGE English

!macro Stop status message
  MessageBox MB_ICONSTOP "${message}" /SD IDOK
  SetErrorLevel ${status}
  Quit
!macroend

!macro StopIfRunning program
  ${If} ${FileExists} "$INSTDIR\${program}"
    ClearErrors
    FileOpen $0 "$INSTDIR\${program}" a
    ${If} ${Errors}
      !insertmacro Stop ${IN_USE} "Close ${NAME}, in every Windows account, and try again."
    ${EndIf}
    FileClose $0
  ${EndIf}
!macroend

!macro RemoveProgram
  !insertmacro StopIfRunning harvest-desktop.exe
  !insertmacro StopIfRunning harvest.exe
  ${If} ${FileExists} "$INSTDIR\_internal\harvest_desktop\*.*"
    RMDir /r "$INSTDIR\_internal"
  ${EndIf}
  Delete "$INSTDIR\harvest-desktop.exe"
  Delete "$INSTDIR\harvest.exe"
  Delete "$INSTDIR\THIRD-PARTY-LICENCES.txt"
!macroend

; Choosing the mode sets $INSTDIR, which would undo /D= and the uninstaller's own place.
!macro KeepingFolder initialise
  SetRegView 64
  StrCpy $R9 $INSTDIR
  !insertmacro ${initialise}
  ${If} $R9 != ""
    StrCpy $INSTDIR $R9
  ${EndIf}
!macroend

; A copy for one account would open empty records beside the shared ones.
Function StopIfInstalledForAll
  ReadRegStr $0 HKLM "${UNINSTALL_KEY}" InstallLocation
  ReadRegStr $1 HKCU "${UNINSTALL_KEY}" InstallLocation
  ${If} $MultiUser.InstallMode == CurrentUser
  ${AndIf} $0 != ""
  ${AndIf} $1 == ""
  ${AndIf} ${FileExists} "$0\harvest.exe"
    !insertmacro Stop ${NEEDS_ADMINISTRATOR} \
      "${NAME} is installed for all accounts, in $0. To upgrade it, run this as an administrator, for all accounts."
  ${EndIf}
FunctionEnd

; An administrator is often another account. Only those that are signed in can be seen.
Function AskIfInstalledForOne
  ReadRegStr $0 HKLM "${UNINSTALL_KEY}" InstallLocation
  ${If} $MultiUser.InstallMode == CurrentUser
  ${OrIf} $0 != ""
    Return
  ${EndIf}
  StrCpy $2 0
  ${Do}
    EnumRegKey $1 HKU "" $2
    ${IfThen} $1 == "" ${|} Return ${|}
    ReadRegStr $0 HKU "$1\${UNINSTALL_KEY}" InstallLocation
    IntOp $2 $2 + 1
  ${LoopUntil} $0 != ""
  MessageBox MB_ICONEXCLAMATION|MB_YESNO|MB_DEFBUTTON2 \
    "${NAME} is installed for one account, in $0. A copy for all accounts starts with empty records, until \
    you restore a backup there. Go on?" /SD IDYES IDYES +2
  Quit
FunctionEnd

Function .onInit
  ${IfNot} ${RunningX64}
  ${OrIfNot} ${AtLeastBuild} ${OLDEST_BUILD}
    !insertmacro Stop ${UNSUITABLE} "${NAME} needs 64-bit Windows 10 version 1809 or later."
  ${EndIf}
  ; MultiUser.nsh would refuse this with a message that waits for a click, even in a silent run.
  UserInfo::GetAccountType
  Pop $0
  ${GetParameters} $1
  ClearErrors
  ${GetOptions} $1 /AllUsers $2
  ${IfNot} ${Errors}
  ${AndIf} $0 != Admin
  ${AndIf} $0 != Power
    !insertmacro Stop ${NEEDS_ADMINISTRATOR} "Installing for all accounts takes an administrator."
  ${EndIf}
  !insertmacro KeepingFolder MULTIUSER_INIT
  Call StopIfInstalledForAll
FunctionEnd

Function un.onInit
  !insertmacro KeepingFolder MULTIUSER_UNINIT
FunctionEnd

Function ShareDataFolder
  ; Here $APPDATA is ProgramData, where only a file's maker may change it until all users are let.
  CreateDirectory "$APPDATA\${NAME}"
  nsExec::ExecToLog '"$SYSDIR\icacls.exe" "$APPDATA\${NAME}" /grant *S-1-5-32-545:(OI)(CI)M'
  Pop $0
  ${If} $0 != 0
    MessageBox MB_ICONEXCLAMATION "Give all users the right to change $APPDATA\${NAME}: setup could not." /SD IDOK
    SetErrorLevel ${NOT_SHARED}
  ${EndIf}
  FileOpen $0 "$INSTDIR\data-folder.txt" w
  FileWriteUTF16LE /BOM $0 "$APPDATA\${NAME}"
  FileClose $0
FunctionEnd

Section
  Call StopIfInstalledForAll
  Call AskIfInstalledForOne
  !insertmacro RemoveProgram
  SetOutPath "$INSTDIR"
  File /r "${SOURCE}\*"
  WriteUninstaller "$INSTDIR\uninstall.exe"
  ${If} $MultiUser.InstallMode == AllUsers
  ${AndIfNot} ${FileExists} "$INSTDIR\data-folder.txt"
    Call ShareDataFolder
  ${EndIf}

  ; Shortcuts start in the program's folder: $OUTDIR.
  CreateDirectory "$SMPROGRAMS\${NAME}"
  CreateShortcut "$SMPROGRAMS\${NAME}\${NAME}.lnk" "$INSTDIR\harvest-desktop.exe"
  CreateShortcut "$SMPROGRAMS\${NAME}\${NAME} demo.lnk" "$INSTDIR\harvest-desktop.exe" "--demo"
  CreateShortcut "$SMPROGRAMS\${NAME}\${NAME} self-test.lnk" "$INSTDIR\harvest-desktop.exe" "--self-test"

  StrCpy $0 '"$INSTDIR\uninstall.exe" /$MultiUser.InstallMode'
  WriteRegStr SHCTX "${UNINSTALL_KEY}" DisplayName "${NAME}"
  WriteRegStr SHCTX "${UNINSTALL_KEY}" DisplayVersion "${VERSION}"
  WriteRegStr SHCTX "${UNINSTALL_KEY}" DisplayIcon "$INSTDIR\harvest-desktop.exe"
  WriteRegStr SHCTX "${UNINSTALL_KEY}" InstallLocation "$INSTDIR"
  WriteRegStr SHCTX "${UNINSTALL_KEY}" UninstallString "$0"
  WriteRegStr SHCTX "${UNINSTALL_KEY}" QuietUninstallString "$0 /S"
  WriteRegDWORD SHCTX "${UNINSTALL_KEY}" NoModify 1
  WriteRegDWORD SHCTX "${UNINSTALL_KEY}" NoRepair 1
SectionEnd

; data-folder.txt stays, so that a later installation finds the same records.
Section Uninstall
  !insertmacro RemoveProgram
  Delete "$INSTDIR\uninstall.exe"
  RMDir "$INSTDIR"
  Delete "$SMPROGRAMS\${NAME}\${NAME}*.lnk"
  RMDir "$SMPROGRAMS\${NAME}"
  DeleteRegKey SHCTX "${UNINSTALL_KEY}"
SectionEnd
