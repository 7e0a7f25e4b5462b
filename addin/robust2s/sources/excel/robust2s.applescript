-- Excel's sandbox lets the add-in start a program only through a script in this folder.

-- Returns the process id, or else the cause of the failure.
on StartAction(request)
	try
		return do shell script "cd ~/.robust2s && python=$(cat interpreter.txt) && test -x \"$python\" || { echo \"There is no Python at '$python'.\" >&2; exit 1; }; date '+%Y-%m-%d %H:%M:%S Python was started.' >>log.txt; \"$python\" -P -m robust2s.hosts.excel " & quoted form of request & " >>log.txt 2>&1 & echo $!"
	on error cause
		return cause
	end try
end StartAction

-- Empty for as long as the process runs.
on WhyStopped(processId)
	return do shell script "kill -0 " & quoted form of processId & " 2>/dev/null || tail -n 1 ~/.robust2s/log.txt"
end WhyStopped

on WriteToLog(entry)
	return do shell script "printf '%s\\n' " & quoted form of entry & " >>~/.robust2s/log.txt"
end WriteToLog
