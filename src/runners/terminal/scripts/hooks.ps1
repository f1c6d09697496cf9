# Reports where each command's output starts, and its exit code and directory. PowerShell reads this after the user's
# profile, whose prompt and key bindings stay. The module keeps these variables out of the user's way.

Import-Module PSReadLine

$null = New-Module -Name Shellgate -ScriptBlock {
    $nonce = $env:__sg_nonce
    $env:__sg_nonce = $null
    $env:__sg_scripts = $null
    $readLine = $function:PSConsoleHostReadLine
    $state = @{ Reported = $false; Command = $null; Prompt = $null }

    function Send-Marker([string] $Text) {
        [Console]::Write("`e]633;$Text;$nonce`a")
    }

    function ConvertTo-MarkerText([string] $Text) {
        [regex]::Replace($Text, '[\x00-\x1f\\]', { param($found) '\x{0:x2}' -f [int][char]$found.Value })
    }

    function Get-NewestError {
        if ($global:Error.Count) { $global:Error[0] }
    }

    function Get-NativeCode {
        $ExecutionContext.SessionState.PSVariable.GetValue('global:LASTEXITCODE')
    }

    function Get-ExitCode([bool] $Succeeded) {
        $command = $state.Command
        if (-not $command) { return '' }
        if ($command.Malformed) { return 1 }
        $last = Get-History -Count 1
        if ($last -and $last.ExecutionStatus -eq 'Stopped') { return 130 }
        if ($Succeeded) { return 0 }
        # $LASTEXITCODE outlives its program, so after a cmdlet's error it counts only if it has changed.
        $native = Get-NativeCode
        $newError = -not [object]::ReferenceEquals((Get-NewestError), $command.NewestError)
        if ($native -and ($native -ne $command.NativeCode -or -not $newError)) { $native } else { 1 }
    }

    function Send-Report([bool] $Succeeded) {
        if ($state.Reported) { return }
        $state.Reported = $true
        # The location may be in another provider, such as Env:.
        $path = $ExecutionContext.SessionState.Path.CurrentFileSystemLocation.ProviderPath
        Send-Marker "P;Cwd=$(ConvertTo-MarkerText $path)"
        Send-Marker "D;$(Get-ExitCode $Succeeded)"
        $state.Command = $null
    }

    # Called before each line, since a command such as a virtualenv's Activate.ps1 may replace the prompt.
    function Install-Prompt {
        $own = $function:global:prompt
        if ([object]::ReferenceEquals($own, $state.Prompt)) { return }
        $report = ${function:Send-Report}
        $function:global:prompt = {
            $succeeded = $global:?
            & $report $succeeded
            # This sets $? again for the user's prompt, and records no error.
            if (-not $succeeded) { Write-Error 'failed' -ErrorAction Ignore }
            if ($own) { & $own }
        }.GetNewClosure()
        $state.Prompt = $function:global:prompt
    }

    # PSReadLine has no bracketed paste here. So a command is typed in percent-encoding, where no key binding can
    # complete or pair anything, and ctrl+o turns it back. A function key would not do: its bytes may be read apart.
    function Expand-Line {
        $line = $cursor = $null
        [Microsoft.PowerShell.PSConsoleReadLine]::GetBufferState([ref] $line, [ref] $cursor)
        if ($line -notmatch '^shellgate:(.*)$') { return }
        [Microsoft.PowerShell.PSConsoleReadLine]::Replace(0, $line.Length, [Uri]::UnescapeDataString($Matches[1]))
    }

    function Read-Command([bool] $Succeeded) {
        Send-Report $Succeeded
        Install-Prompt
        # A change of the edit mode drops all key bindings.
        Set-PSReadLineKeyHandler -Chord Ctrl+o -ScriptBlock { Expand-Line }
        if (-not $Succeeded) { Write-Error 'failed' -ErrorAction Ignore }
        $line = & $readLine
        $state.Reported = $false
        if ("$line".Trim()) {
            $problems = $null
            $null = [Management.Automation.Language.Parser]::ParseInput($line, [ref] $null, [ref] $problems)
            $state.Command = @{ Malformed = $problems.Count -gt 0; NewestError = Get-NewestError; NativeCode = Get-NativeCode }
            Send-Marker "E;$(ConvertTo-MarkerText $line.Substring(0, [Math]::Min($line.Length, 4000)))"
            Send-Marker C
        }
        $line
    }

    $function:global:PSConsoleHostReadLine = { Read-Command $global:? }
    Install-Prompt
    Export-ModuleMember
}
