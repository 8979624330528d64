# The first argument is curl with its options.
set -eu
curl=$1 url=$2 fit=$3 table=$4 job=$5
json='Content-Type: application/json'

$curl -sS -w '\n' "$url/v1/fit" -H "$json" -d "$fit"
printf %s "$table" | $curl -sS -w '\n' "$url/v1/import" -X POST -T -
submitted=$($curl -sS "$url/v1/jobs" -H "$json" -d "$job")
printf '%s\n' "$submitted"
$curl -sSN "$url/v1/jobs/$(printf %s "$submitted" | sed 's/.*"id":"\([^"]*\)".*/\1/')/events"
