# The "deb" part of scripts/check-install.
# shellcheck disable=SC2034,SC2154 # The variables are that script's.

unit=/lib/systemd/system/configsync.service
agent_unit=/lib/systemd/system/configsync-agent.service
settings=/etc/configsync/server.yaml
state=/var/lib/configsync

# start_unit runs the unit's command as its user, but without systemd's sandbox, and on a free port.
start_unit() {
	local command user
	read -ra command < <(sed -n 's/^ExecStart=//p' "$unit")
	user=$(sed -n 's/^User=//p' "$unit")
	start setpriv --reuid "$user" --regid "$user" --init-groups --no-new-privs env -i -C "$state" "${command[@]}" --listen 127.0.0.1:0
}

remove_every_trace() {
	dpkg --purge configsync >/dev/null 2>&1 || true
	rm -rf "$state" /etc/configsync
	! getent passwd configsync >/dev/null || userdel configsync
	! getent group configsync >/dev/null || groupdel configsync
}

all_is_the_services() { ! find "$state" ! -user configsync | grep .; }

push_to_the_starter_repo() {
	local as='runuser -u configsync --'
	git clone -u "$as git-upload-pack" -c remote.origin.uploadpack="$as git-upload-pack" -c remote.origin.receivepack="$as git-receive-pack" "file://$state/config.git" config &&
		echo "'managesf.project:get_all': 'rule:admin_api'" >>config/policies/policy.yaml &&
		mkdir -p config/policies/services/probe && echo "get: role:reader" >config/policies/services/probe/policy.yaml && git -C config add . &&
		git -C config -c user.name=test -c user.email=test@example.org -c commit.gpgsign=false commit -am "Hide the projects" &&
		git -C config push && configsync-admin sync && configsync-admin status
}

# agent_keeps_the_owner runs the agent's command with the unit's capabilities, but without systemd's sandbox.
agent_keeps_the_owner() {
	local command capabilities
	read -ra command < <(sed -n 's/^ExecStart=//; T; s/ \$AGENT_ARGS$//p' "$agent_unit")
	capabilities=$(sed -n 's/^CapabilityBoundingSet=//; T; s/ *CAP_/,+/g; s/.*/\L&/p' "$agent_unit")
	(umask 077 && configsync-admin token create SF_SERVICE_USER >/etc/configsync/agent.token) &&
		install -d -o nobody -m 0700 policy.d && install -o nobody -m 0600 /dev/null policy.d/probe.yaml &&
		setpriv --bounding-set "-all$capabilities" --no-new-privs env -i CONFIGSYNC_URL="$(<"$state/server.url")" \
			"${command[@]}" --write probe=policy.d/probe.yaml --once &&
		grep role:reader policy.d/probe.yaml && [[ $(stat -c %U:%a policy.d/probe.yaml) == nobody:600 ]]
}

upgrade() {
	dpkg-deb --raw-extract "$file" newer &&
		sed -i 's/^Version: .*/&+1/' newer/DEBIAN/control &&
		echo '## A newer sample.' >>"newer$settings" &&
		dpkg-deb -Znone --build newer newer.deb &&
		dpkg --force-confold --install newer.deb
}

serves_what_it_did() {
	start_unit
	check "$1, the rules are the same" configsync-admin status
	printed '^Live: .* Hide the projects'
	check "$1, the users are the same" configsync-admin user show kept
}

check_deb() {
	as_root
	if [[ -e $unit || -e $state || -e /etc/configsync ]] || getent passwd configsync >/dev/null; then
		fail "configsync is, or once was, installed here, and this check would delete its data; use another machine"
	fi
	undo=remove_every_trace

	# Unpacked, since a minimal system tells dpkg to leave out /usr/share/doc.
	dpkg-deb --extract "$file" files
	check "the manual's links hold" manual_is_whole files/usr/share/doc/configsync "files$unit" "files$agent_unit" "files$settings"

	check "dpkg installs it" dpkg --install "$file"
	check "systemd accepts the units" systemd-analyze verify "$unit" "$agent_unit"
	[[ ! -s output ]] || fail "systemd has remarks on the unit: $(<output)"
	check "systemd rates its exposure at 1.5 of 10, or less" systemd-analyze security --offline=true --threshold=15 "$unit"
	check "bash loads the completions" bash -c 'source /usr/share/bash-completion/completions/configsync && complete -p configsync'
	local nobody=(setpriv --reuid nobody --regid nogroup --clear-groups)
	story /usr/bin/configsync "${nobody[@]}"
	story /usr/bin/configsync setpriv --reuid configsync --regid configsync --init-groups --no-new-privs

	start_unit
	check "the unit's command serves with the sample settings" configsync-admin sync
	check "other users cannot read the settings" exits 1 "${nobody[@]}" cat "$settings"
	check "other users cannot read the data" exits 2 "${nobody[@]}" ls "$state"
	check "a push to the starter repo goes live" push_to_the_starter_repo
	check "the agent writes a file, and keeps its owner" agent_keeps_the_owner
	check "configsync-admin creates a user" configsync-admin user create kept
	check "it recovers beside the server" configsync-admin recover token
	check "it makes a backup" sh -c 'configsync-admin backup - >backup.tar.gz'
	rm /etc/configsync/agent.token
	local token
	token=$(<"$state/admin.token")

	echo 'log-level: warn' >>"$settings"
	check "dpkg upgrades it under the running server" upgrade
	check "the edited settings stay" grep -x 'log-level: warn' "$settings"
	stop
	check "it recovers with no server" configsync-admin recover token
	check "every file is still the service's" all_is_the_services
	serves_what_it_did "after the upgrade"
	stop

	check "dpkg purges it" dpkg --purge configsync
	printed "Kept $state"
	check "the program is gone" test ! -e /usr/bin/configsync
	check "the settings are gone" test ! -e /etc/configsync
	check "dpkg installs it again" dpkg --install "$file"
	serves_what_it_did "after the purge"
	stop

	find "$state" -mindepth 1 -delete
	check "the backup restores" configsync-admin restore - <backup.tar.gz
	check "every file is the service's" all_is_the_services
	export CONFIGSYNC_TOKEN=$token
	serves_what_it_did "after the restore"
	stop
}
