#!/bin/sh
# Installs those of the named Debian packages that are missing, and starts none of their services.
set -eu

missing=
for package; do
    status=$(dpkg-query --show --showformat='${db:Status-Status}' "$package" 2>/dev/null || true)
    test "$status" = installed || missing="$missing $package"
done
test -n "$missing" || exit 0

# Packages ask this program whether they may start a service. A machine's own policy is kept.
policy=/usr/sbin/policy-rc.d
if ! test -e $policy; then
    trap 'rm -f $policy' EXIT
    trap 'exit 130' INT TERM
    printf '#!/bin/sh\nexit 101\n' >$policy
    chmod +x $policy
fi
apt-get update -qq
DEBIAN_FRONTEND=noninteractive apt-get install -qq --no-install-recommends $missing
