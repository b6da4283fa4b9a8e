// Only a call updates these.

FUNCTION_BLOCK TON
VAR_INPUT IN : BOOL; PT : TIME; END_VAR
VAR_OUTPUT Q : BOOL; ET : TIME; END_VAR
VAR M : BOOL; since : LTIME; preset : TIME; END_VAR
VAR_TEMP passed : LTIME; END_VAR
IF NOT IN THEN
    Q := FALSE;
    ET := T#0ms;
ELSIF NOT Q THEN
    IF NOT M THEN since := __NOW(); preset := PT; END_IF;
    IF PT <> preset THEN __NEW_PRESET(); END_IF;
    passed := __NOW() - since;
    Q := passed >= PT;
    ET := SEL(Q, passed, PT);
END_IF;
M := IN;
END_FUNCTION_BLOCK

FUNCTION_BLOCK TOF
VAR_INPUT IN : BOOL; PT : TIME; END_VAR
VAR_OUTPUT Q : BOOL; ET : TIME; END_VAR
VAR M : BOOL; since : LTIME; preset : TIME; END_VAR
VAR_TEMP passed : LTIME; END_VAR
IF IN THEN
    Q := TRUE;
    ET := T#0ms;
ELSIF Q THEN
    IF M THEN since := __NOW(); preset := PT; END_IF;
    IF PT <> preset THEN __NEW_PRESET(); END_IF;
    passed := __NOW() - since;
    Q := passed < PT;
    ET := SEL(Q, PT, passed);
END_IF;
M := IN;
END_FUNCTION_BLOCK

FUNCTION_BLOCK TP
VAR_INPUT IN : BOOL; PT : TIME; END_VAR
VAR_OUTPUT Q : BOOL; ET : TIME; END_VAR
VAR M : BOOL; since : LTIME; preset : TIME; END_VAR
VAR_TEMP passed : LTIME; END_VAR
IF IN AND NOT M AND NOT Q THEN
    Q := TRUE;
    since := __NOW();
    preset := PT;
END_IF;
IF Q THEN
    IF PT <> preset THEN __NEW_PRESET(); END_IF;
    passed := __NOW() - since;
    Q := passed < PT;
    ET := SEL(Q, PT, passed);
END_IF;
IF NOT (Q OR IN) THEN ET := T#0ms; END_IF;
M := IN;
END_FUNCTION_BLOCK
