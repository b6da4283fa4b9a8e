"""Files as the tools save them. All are made up here."""

import pytest

from identlab import FileError, st
from identlab.st import SourceError, limits
from identlab.st.checking import check_project, check_syntax

SCL = """FUNCTION_BLOCK "Tür"
{ S7_Optimized_Access := 'TRUE' }
VERSION : 0.1
   VAR_OUTPUT r : String; END_VAR
BEGIN
   #r := 'Größe'; // zählt
END_FUNCTION_BLOCK
"""

TC_POU = """<?xml version="1.0" encoding="utf-8"?>
<TcPlcObject Version="1.1.0.1">
  <POU Name="FB_Door" Id="{1}">
    <Declaration><![CDATA[FUNCTION_BLOCK FB_Door IMPLEMENTS I_Door
VAR_OUTPUT
    r : ST_State;
END_VAR]]></Declaration>
    <Implementation>
      <ST><![CDATA[Prepare();
r.count := Twice(Level) + GVL.offset;]]></ST>
    </Implementation>
    <Action Name="Prepare"><Implementation><ST><![CDATA[Level := 4;]]></ST></Implementation></Action>
    <Method Name="Twice">
      <Declaration><![CDATA[METHOD PUBLIC Twice : INT
VAR_INPUT n : INT; END_VAR]]></Declaration>
      <Implementation>
        <ST><![CDATA[// the next line is line 18
Twice := 2 * n / GVL.divisor;]]></ST>
      </Implementation>
    </Method>
    <Property Name="Level">
      <Declaration><![CDATA[PROPERTY Level : INT]]></Declaration>
      <Get Name="Get"><Declaration /><Implementation><ST><![CDATA[Level := r.count;]]></ST></Implementation></Get>
      <Set Name="Set"><Declaration /><Implementation><ST><![CDATA[r.count := Level;]]></ST></Implementation></Set>
    </Property>
    <LineIds Name="FB_Door"><LineId Id="3" Count="1" /></LineIds>
  </POU>
</TcPlcObject>"""


def tc(tag, name, declaration, more=""):
    inner = f"<Declaration><![CDATA[{declaration}]]></Declaration>{more}"
    return f'<TcPlcObject><{tag} Name="{name}">{inner}</{tag}></TcPlcObject>'


TWINCAT = {
    "POUs/FB_Door.TcPOU": TC_POU,
    "POUs/Old/FB_Door.TcPOU": TC_POU,
    "DUTs/ST_State.TcDUT": tc("DUT", "ST_State", "TYPE ST_State :\nSTRUCT count : INT; END_STRUCT\nEND_TYPE"),
    "GVL.tcgvl": tc("GVL", "GVL", "{attribute 'qualified_only'}\nVAR_GLOBAL offset : INT := 100; divisor : INT := 1; END_VAR"),
    "I_Door.TcIO": tc("Itf", "I_Door", "INTERFACE I_Door", '<Method Name="Twice"><Declaration>METHOD Twice : INT VAR_INPUT n : INT; END_VAR</Declaration></Method>'),
    "Plc.plcproj": r"""<Project xmlns="http://schemas.microsoft.com/developer/msbuild/2003"><ItemGroup>
        <Compile Include="pous\FB_Door.TcPOU" /><Compile Include="POUs\Old\FB_Door.TcPOU" />
        <Compile Include="DUTs\ST_State.TcDUT" /><Compile Include="GVL.TcGVL" /><Compile Include="I_Door.TcIO" />
        <Compile Include="PlcTask.TcTTO" />
        <Folder Include="POUs\Old"><ExcludeFromBuild>true</ExcludeFromBuild></Folder>
        </ItemGroup></Project>""",
}  # fmt: skip

CODESYS_XML = """<?xml version="1.0" encoding="utf-8"?>
<project xmlns="http://www.plcopen.org/xml/tc6_0200">
<types><dataTypes>
  <dataType name="Mode"><baseType><enum><values><value name="Off" value="0" /><value name="On" value="7" /></values></enum></baseType></dataType>
  <dataType name="Pair"><baseType><struct><variable name="a"><type><INT /></type></variable>
    <variable name="text"><type><string length="4" /></type></variable></struct></baseType></dataType>
</dataTypes><pous>
<pou name="Base" pouType="functionBlock"><interface /><body><ST><xhtml /></ST></body><addData>
  <data name="http://www.3s-software.com/plcopenxml/method"><Method name="Half">
    <interface><returnType><INT /></returnType><inputVars><variable name="n"><type><INT /></type></variable></inputVars></interface>
    <body><ST><xhtml xmlns="http://www.w3.org/1999/xhtml">Half := n / 2;</xhtml></ST></body></Method></data>
  <data name="http://www.3s-software.com/plcopenxml/property"><Property name="Nine">
    <interface><returnType><INT /></returnType></interface>
    <GetAccessor><interface /><body><ST><xhtml>Nine := 9;</xhtml></ST></body></GetAccessor></Property></data>
</addData></pou>
<pou name="Main" pouType="functionBlock"><interface>
  <outputVars><variable name="r"><type><INT /></type></variable></outputVars>
  <localVars><variable name="pairs"><type><array><dimension lower="1" upper="3" /><baseType><derived name="Pair" /></baseType></array></type>
    <initialValue><arrayValue><value repetitionValue="2"><structValue><value member="a"><simpleValue value="40" /></value></structValue></value></arrayValue></initialValue></variable></localVars>
  <addData><data name="http://www.3s-software.com/plcopenxml/pouinheritance"><Inheritance><Extends>Base</Extends></Inheritance></data></addData>
  </interface>
  <actions><action name="Add"><body><ST><xhtml>r := r + Settings.extra;</xhtml></ST></body></action></actions>
  <body><ST>
    <xhtml xmlns="http://www.w3.org/1999/xhtml">r := Half(pairs[2].a) + Nine;
IF r &lt; 99 AND r &gt; 0 THEN Add(); END_IF
r := r + Mode.On / Settings.divisor;</xhtml>
  </ST></body></pou>
<pou name="Drawn" pouType="program"><interface /><body><LD /></body></pou>
</pous></types>
<addData><data name="http://www.3s-software.com/plcopenxml/globalvars"><globalVars name="Settings">
  <variable name="extra"><type><INT /></type><initialValue><simpleValue value="100" /></initialValue></variable>
  <variable name="divisor"><type><INT /></type><initialValue><simpleValue value="1" /></initialValue></variable>
</globalVars></data></addData></project>"""

OPENPLC_XML = """<project xmlns="http://www.plcopen.org/xml/tc6_0201" xmlns:xhtml="http://www.w3.org/1999/xhtml">
<types><pous><pou name="Main" pouType="program"><interface>
  <externalVars><variable name="r"><type><INT/></type></variable></externalVars></interface>
  <body><ST><xhtml:p><![CDATA[r := r + 1;]]></xhtml:p></ST></body></pou></pous></types>
<instances><configurations><configuration name="c"><resource name="r"><task name="t" priority="0" interval="T#20ms"/></resource>
  <globalVars><variable name="r"><type><INT/></type><initialValue><simpleValue value="5"/></initialValue></variable></globalVars>
</configuration></configurations></instances></project>"""

EXPORT = """
(* @NESTEDCOMMENTS := 'Yes' *)
(* @PATH := '' *)
FUNCTIONBLOCK Main
VAR_OUTPUT r : INT; END_VAR
(* @END_DECLARATION := '0' *)
Raise; (* счётчик *)
r := r / divisor;
END_FUNCTION_BLOCK
ACTION	Raise:
r := r + 3;
END_ACTION
LIBRARY
Standard.lib 4.10.05 11:14:46
NumOfPOUs: 1
END_LIBRARY
PROGRAM Drawn
_LD_BODY
_NETWORKS : 1 'odd
END_PROGRAM
VAR_GLOBAL divisor : INT := 1; END_VAR
"""

OPENPLC = """PROGRAM Main VAR_EXTERNAL r : INT; END_VAR r := r + 1; END_PROGRAM
CONFIGURATION Config0 VAR_GLOBAL r : INT := 5; END_VAR
  RESOURCE Res0 ON PLC TASK t(INTERVAL := T#20ms, PRIORITY := 0); PROGRAM i WITH t : Main; END_RESOURCE
END_CONFIGURATION"""


@pytest.fixture
def write(tmp_path):
    def write(files):
        for name, content in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_bytes(
                content if isinstance(content, bytes) else content.encode()
            )
        return tmp_path / name

    return write


def after_a_scan(path, name="Main"):
    instance = st.load(path).instance(name)
    instance()
    return instance.r


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_any_encoding(write, encoding, newline):
    assert (
        after_a_scan(write({"a.SCL": SCL.replace("\n", newline).encode(encoding)}), "TÜR")
        == "Größe"
    )
    xml = OPENPLC_XML.replace("\n", newline).encode(encoding)
    assert after_a_scan(write({"plc.XML": xml})) == 6


def test_a_twincat_project(write):
    project = st.load(write(TWINCAT))
    door = project.instance("FB_Door")
    door()
    assert (project.dialect, door.r) == ("twincat", {"count": 108})
    project["GVL.divisor"] = 0
    with pytest.raises(st.RunFault) as caught:
        door()
    assert str(caught.value).endswith(
        "FB_Door.TcPOU:18: division by zero: 8 / 0 (line 2 of the body of FB_Door.Twice)"
        " | Twice := 2 * n / GVL.divisor;"
    )
    assert [report.errors for report in check_project([write(TWINCAT)])] == [[]] * 4


def test_two_blocks_of_one_name_are_not_guessed_between(write):
    with pytest.raises(SourceError, match=r"FB_Door is declared at .*FB_Door\.TcPOU:4 too"):
        st.load(write(TWINCAT).parent).instance("FB_Door")


@pytest.mark.parametrize(
    ("name", "content", "dialect", "value", "divisor", "line"),
    [
        ("a.xml", CODESYS_XML, "codesys", 136, "Settings.divisor", 26),
        ("A.EXP", EXPORT.encode("cp1251"), "codesys", 3, "divisor", 8),
    ],
    ids=["xml", "exp"],
)
def test_an_export_of_codesys(write, name, content, dialect, value, divisor, line):
    project = st.load(write({name: content}))
    main = project.instance("Main")
    main()
    assert (project.dialect, main.r) == (dialect, value)
    project[divisor] = 0
    with pytest.raises(st.RunFault) as caught:
        main()
    assert (caught.value.line, divisor in caught.value.code) == (line, True)
    (report,) = check_project([write({name: content})])
    assert (report.errors, [each.message[:22] for each in report.warnings]) == (
        [],
        ["Drawn is written in LD"],
    )
    with pytest.raises(SourceError, match="Drawn is written in LD"):
        project.instance("Drawn")


def test_a_configuration_gives_its_globals_but_no_tasks(write):
    path = write({"plc.st": OPENPLC})
    assert after_a_scan(path) == 6
    with pytest.raises(SourceError, match="tasks are not supported"):
        st.load(path).instance("Config0")


def test_a_folder_has_other_files_too(write):
    files = {
        "a.scl": SCL,
        "Thumbs.db": b"\xd0\xcf\x11\xe0\0",
        "notes.xml": "<a><b></a>",
        ".git/x.st": "?",
    }
    assert [report.units for report in check_syntax([write(files).parent.parent])] == [["Tür"]]


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.TcPOU", tc("POU", "P", "PROGRAM P", "<Implementation><NWL /></Implementation>"), "P is written in LAD or FBD"),
        ("a.TcPOU", b"TcEncryptedFile\0\1\2", "this file is encrypted"),
        ("a.TcPOU", TC_POU[:300], "the XML is damaged"),
        ("a.awl", "FUNCTION FC1 : VOID\nBEGIN\nNETWORK\nTITLE =\n U E 0.0;\n = A 0.0;\nEND_FUNCTION", "FC1 is written in STL"),
        ("a.st", "PROGRAM P VAR x : INT; END_VAR\nLD 1\nST x\nEND_PROGRAM", "P is written in IL"),
        ("a.st", "PROGRAM P VAR x : INT; END_VAR INITIAL_STEP S: END_STEP END_PROGRAM", "P is written in SFC"),
        ("a.xml", "<Document><SW.Blocks.FB><AttributeList><Name>P</Name><ProgrammingLanguage>FBD</ProgrammingLanguage></AttributeList></SW.Blocks.FB></Document>", "P is written in FBD"),
        ("a.xml", '<!DOCTYPE a [<!ENTITY e SYSTEM "secret.txt">]><project>&e;</project>', "DOCTYPE"),
        ("a.xml", f"<project>{'<a>' * 200}", "nested more than 100 deep"),
    ],
    ids=range(9),
)  # fmt: skip
def test_what_is_no_structured_text_is_named(write, name, content, message):
    (report,) = check_syntax([write({name: content})])
    assert [message in error.message for error in report.errors] == [True]


@pytest.mark.parametrize(
    ("body", "line", "message"),
    [
        ("x := 1\ny := 2;", 2, "; is missing after 1"),
        ("IF x > 1\n  x := 1;\nEND_IF", 2, "THEN is missing"),
        ("IF x THEN\nx := 1;", 4, "END_IF is missing for the IF in line 2"),
        ("x := (1 + 2;", 2, ") is missing"),
        ("x := ;", 2, "a value is missing"),
        ("x = 1;", 2, "an assignment needs :="),
        ("1: x := 1;", 2, "belongs in a CASE"),
        ("x := 'abc;", 2, "this string does not end"),
        ("x := 16#FG;", 2, "16#FG is no number"),
        ("x := T#5x;", 2, "is no time"),
        ("x := D#2023-02-30;", 2, "is no DATE"),
        ("\nx := 1; (* never closed", 3, "never closed"),
        ("x := \u201ca\u201d;", 2, "the character \u201c cannot stand here"),
        ("END_PROGRAM x := 1;", 2, "a block, a type or VAR_GLOBAL has to come, not x"),
    ],
)
def test_a_mistake_in_the_syntax(write, body, line, message):
    text = f"PROGRAM P\n{body}\nEND_PROGRAM\n"
    (report,) = check_syntax([write({"a.st": text})])
    assert [(error.line, message in error.message) for error in report.errors] == [(line, True)]


@pytest.mark.parametrize(
    "text",
    [
        "FUNCTION_BLOCK F VAR method, action, set, get, type, program, on, label, s, r : INT; END_VAR "
        "method := action + set; IF s=1 THEN r := type; END_IF; get := program * on - label; END_FUNCTION_BLOCK",
        "FUNCTION_BLOCK PUBLIC FINAL F EXTENDS Lib.G<3> IMPLEMENTS I, J VAR x AT%I* : ARRAY [*, *] OF "
        "POINTER TO STRING(N + 1); END_VAR; x[0, 0]^ := __NEW(POINTER TO INT, 2); END_FUNCTION_BLOCK",
        "NAMESPACE A.B USING C; TYPE E : INT (a := 1, b); S EXTENDS T : STRUCT END_STRUCT END_TYPE END_NAMESPACE",
        "UNIT U;\nINTERFACE\nFUNCTION F;\nEND_INTERFACE\nIMPLEMENTATION\nFUNCTION F : VOID "
        "VAR_IN_OUT a : ARRAY[..] OF INT; END_VAR END_FUNCTION\nEND_IMPLEMENTATION",
        'FUNCTION_BLOCK FB 7\nTITLE =" it\'s"\nVERSION : " 1.0"\nKNOW_HOW_PROTECT\nVAR name : INT; END_VAR\n'
        'BEGIN "F"(array := #name, out => , b := );\nEND_FUNCTION_BLOCK',
    ],
    ids=range(5),
)  # fmt: skip
def test_what_some_tool_accepts(write, text):
    (report,) = check_syntax([write({"a.st": text})])
    assert (report.errors, bool(report.units)) == ([], True)


def test_files_of_two_plcs_do_not_mix(write):
    folder = write({"a.scl": SCL, "b.TcPOU": TC_POU}).parent
    with pytest.raises(FileError, match="name the files of one PLC"):
        st.load(folder)


@pytest.mark.parametrize("limit", ["FILE_BYTES", "PROJECT_BYTES", "FILES"])
def test_too_much_is_refused(write, monkeypatch, limit):
    monkeypatch.setattr(limits, limit, 1)
    with pytest.raises(FileError, match="more than"):
        st.load(write({"a.scl": SCL, "b.scl": SCL}).parent)
