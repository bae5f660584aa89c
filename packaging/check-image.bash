# The "image" part of scripts/check-install. It stands in for a container engine: it follows the
# Dockerfile's last stage in an empty folder, and runs the result with chroot.
# shellcheck disable=SC2154 # The variables are that script's.

# copy_from_build [--chown=USER:GROUP] FROM TO
copy_from_build() {
	local owner=0:0
	[[ $1 != --chown=* ]] || { owner=${1#*=} && shift; }
	chown -R "$owner" "$work$1"
	find "$work$1" -mindepth 1 -maxdepth 1 -exec cp -a -t "$root$2" {} +
}

# words reads the JSON list at the end of an instruction.
words() { jq -r '.[]' <<<"[${1#*\[}"; }

follow_last_stage() {
	local instruction rest parts
	while read -r instruction rest; do
		read -ra parts <<<"$rest"
		case "$instruction ${parts[0]-}" in
		'FROM scratch' | 'EXPOSE '* | '#'* | ' ') ;;
		'COPY --from=build') copy_from_build "${parts[@]:1}" ;;
		'ENV '*) image_env+=("${parts[@]}") ;;
		'USER '*) image_user=$rest ;;
		'VOLUME '*) volume=$rest ;;
		'HEALTHCHECK '*) mapfile -t health < <(words "$rest") ;;
		'ENTRYPOINT '*) mapfile -t entrypoint < <(words "$rest") ;;
		'CMD '*) mapfile -t arguments < <(words "$rest") ;;
		*) fail "this check does not know the instruction: $instruction $rest" ;;
		esac
	done < <(tac "$checkout/Dockerfile" | sed '/^FROM /q' | tac)
}

# The program must find the bundle by itself, so the test's own authority is added to it.
trusts_the_bundle() {
	local bundle=$root/etc/ssl/certs/ca-certificates.crt
	exits 2 "${inside[@]}" "${entrypoint[@]}" status && cat "$root/etc/tls.pem" >>"$bundle" && "${inside[@]}" "${entrypoint[@]}" status
}

check_image() {
	as_root
	local root=$work/root image_user=0:0 volume='' image_env=() health=() entrypoint=() arguments=() inside chroot
	chroot=$(type -P chroot)
	if [[ -n $file ]]; then unpack; else check "the program builds" "$checkout/packaging/build" built devel; fi
	"$checkout/packaging/image-files" built image
	mkdir "$root"
	follow_last_stage
	# The image listens on every address; a check should not.
	inside=(env -i "${image_env[@]}" CONFIGSYNC_LISTEN=127.0.0.1:0 "$chroot" --userspec="$image_user" --groups= "$root")

	check "the health check fails with no server" exits 1 "${inside[@]}" "${health[@]}"
	start "${inside[@]}" "${entrypoint[@]}" "${arguments[@]}"
	check "the server is not root" grep -E '^Uid:(\s+[1-9][0-9]*){4}$' "/proc/$server/status"
	check "it has no capability" grep -E '^CapEff:\s+0+$' "/proc/$server/status"
	check "the health check passes" "${inside[@]}" "${health[@]}"
	check "the starter's rules are live" "${inside[@]}" "${entrypoint[@]}" sync
	check "a user is created" "${inside[@]}" "${entrypoint[@]}" user create kept
	stop
	check "it wrote only to the volume" test -z "$(find "$root" -user "${image_user%:*}" ! -path "$root$volume" ! -path "$root$volume/*")"

	check "a certificate is made" openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 1 -subj /CN=test \
		-addext subjectAltName=IP:127.0.0.1 -keyout "$root/etc/tls.key" -out "$root/etc/tls.pem"
	chown "$image_user" "$root/etc/tls.key"
	start "${inside[@]}" "${entrypoint[@]}" "${arguments[@]}" --tls-cert-file /etc/tls.pem --tls-key-file /etc/tls.key
	check "the health check passes with TLS" "${inside[@]}" "${health[@]}"
	check "the image's CA bundle decides whom it trusts" trusts_the_bundle
	check "the user outlived the restart" "${inside[@]}" "${entrypoint[@]}" user show kept
	stop

	# git and curl stay outside. The link gives the demo's folder the same path on both sides, and the
	# one capability lets the image's user enter the chroot.
	mkdir -p "$root$work"
	ln -s / "$root$root"
	printf '#!/bin/sh\nexec env %s %q %q %s "$@"\n' "${image_env[*]}" "$chroot" "$root" "${entrypoint[*]}" >in-image
	chmod +x in-image
	story "$work/in-image" setpriv --reuid "${image_user%:*}" --regid "${image_user#*:}" --clear-groups \
		--inh-caps +sys_chroot --ambient-caps +sys_chroot env TMPDIR="$root/tmp"
}
