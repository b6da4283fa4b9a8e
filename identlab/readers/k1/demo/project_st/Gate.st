(* Reads tags again and again, and keeps the last one. *)
FUNCTION_BLOCK Gate
VAR_OUTPUT
    lastTag : STRING;
END_VAR
VAR
    station : ExampleK1PfbReadTag;
END_VAR

station(execute := NOT (station.done OR station.error));
IF station.done THEN
    lastTag := station.tag;
END_IF;
END_FUNCTION_BLOCK
