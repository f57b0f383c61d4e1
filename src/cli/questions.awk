# Writes the C array "questions" from the functions of an SQL script that have a BEGIN ATOMIC
# body. Each gives its name, and its body as a query with the arguments as parameters.
BEGIN { print "extern const char *const questions[][2];\nconst char *const questions[][2] = {" }
/^CREATE FUNCTION/ { text = "" }
{ text = text " " $0 }
/^END;/ && match(text, / BEGIN ATOMIC /) {
	body = substr(text, RSTART + RLENGTH)
	sub(/; END;$/, "", body)
	gsub(/ (=|<>|>) /, " OPERATOR(pg_catalog.&) ", body)
	gsub(/[\\"]/, "\\\\&", body)
	gsub(/\t/, "", text)
	split(text, head, /[.()]/)
	count = split(head[3], arguments, ",")
	list = ""
	for (i = 1; i <= count; i++) {
		split(arguments[i], word, " ")
		list = list (i > 1 ? ", $" : "$") i "::" (word[2] == "boolean" ? "" : "pg_catalog.") word[2] " AS " word[1]
	}
	printf "{\"%s\", \"SELECT answer.* FROM (SELECT %s) arguments, LATERAL (%s) answer\"},\n", head[2], list, body
}
END { print "{0}};" }
