package oslo

import (
	"math/big"
	"strconv"
	"strings"

	"configsync/internal/policies"
)

// pythonLiteral gives a constant as Python's str prints it: 'a' is a, and 0x10 is 16.
func pythonLiteral(text string) (printed string, ok bool) {
	if text == "True" || text == "False" || text == "None" {
		return text, true
	}
	// Files from the days of Python 2 have u'text'.
	if quoted := strings.TrimPrefix(text, "u"); len(quoted) > 1 && isQuote(quoted[0]) {
		inner, closed := strings.CutSuffix(quoted[1:], quoted[:1])
		return inner, closed && !strings.ContainsAny(inner, quoted[:1]+`\`)
	}
	return pythonNumber(text)
}

func pythonNumber(text string) (printed string, ok bool) {
	digits := strings.TrimLeft(text, "+-")
	if digits == "" || !strings.Contains(".0123456789", digits[:1]) {
		return "", false
	}
	if whole, ok := new(big.Int).SetString(text, 0); ok {
		// Go reads 010 as eight, and Python refuses it.
		octal := digits[0] == '0' && whole.Sign() != 0 && !strings.ContainsAny(digits, "xXoObB")
		return whole.String(), !octal
	}
	if !strings.ContainsAny(digits, ".eE") || strings.ContainsAny(digits, "xX") {
		return "", false
	}
	fraction, err := strconv.ParseFloat(text, 64)
	value := policies.Float(fraction)
	return value.Text(), err == nil
}
