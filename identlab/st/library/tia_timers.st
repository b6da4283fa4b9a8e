// An S7-1200 or S7-1500 takes PT at the edge, and updates Q and ET whenever they are read.
// One type serves all timers, which are called as in #timer.TON(...).

FUNCTION_BLOCK IEC_TIMER
VAR_INPUT IN, R : BOOL; PT : TIME; END_VAR
VAR_OUTPUT Q : BOOL; ET : TIME; END_VAR
VAR wasIn, runs, endsAs : BOOL; since : LTIME; preset : TIME; END_VAR

METHOD Start
VAR_INPUT level : BOOL; END_VAR
    since := __NOW(); preset := PT; runs := TRUE; endsAs := NOT level; Q := level;
END_METHOD

METHOD Stop
VAR_INPUT level : BOOL; END_VAR
    runs := FALSE; Q := level; ET := T#0ms;
END_METHOD

METHOD __BEFORE_READING
VAR passed : LTIME; END_VAR
    IF runs THEN
        passed := __NOW() - since;
        IF passed < preset THEN
            ET := passed;
        ELSE
            ET := preset; Q := endsAs; runs := FALSE;
        END_IF;
    END_IF;
END_METHOD

ACTION TON:
    IF NOT IN THEN Stop(FALSE); ELSIF NOT wasIn THEN Start(FALSE); END_IF;
    wasIn := IN;
END_ACTION

ACTION TOF:
    IF IN THEN Stop(TRUE); ELSIF wasIn THEN Start(TRUE); END_IF;
    wasIn := IN;
END_ACTION

ACTION TP:
    __BEFORE_READING();
    IF IN AND NOT wasIn AND NOT runs THEN Start(TRUE); ELSIF NOT (IN OR runs) THEN Stop(FALSE); END_IF;
    wasIn := IN;
END_ACTION

ACTION TONR:
    __BEFORE_READING();
    IF R THEN
        Stop(FALSE);
    ELSIF IN AND NOT (runs OR Q) THEN
        Start(FALSE);
        since := since - ET;
    ELSIF NOT IN THEN
        runs := FALSE;
    END_IF;
END_ACTION
END_FUNCTION_BLOCK

FUNCTION_BLOCK TON_TIME EXTENDS IEC_TIMER TON(); END_FUNCTION_BLOCK
FUNCTION_BLOCK TOF_TIME EXTENDS IEC_TIMER TOF(); END_FUNCTION_BLOCK
FUNCTION_BLOCK TP_TIME EXTENDS IEC_TIMER TP(); END_FUNCTION_BLOCK
FUNCTION_BLOCK TONR_TIME EXTENDS IEC_TIMER TONR(); END_FUNCTION_BLOCK
