# As much of OpenROAD's database as the hand-off uses. It refuses what OpenROAD refuses, and `dump` records
# the outcome. Objects are commands, as SWIG's are; a method that is not here is an error.

namespace eval odb {}
namespace eval ord {}
set hierarchical 0
set calls {}
set count 0

proc new {class args} {
    set self _[incr ::count]_p_odb__$class
    set ::state($self) $args
    interp alias {} $self {} call_method $class $self
    return $self
}
proc call_method {class self method args} { $class.$method $self {*}$args }
proc get {self key} { dict get $::state($self) $key }
proc put {self key value} { dict set ::state($self) $key $value; return }
proc find {table name} { expr {[info exists ::${table}($name)] ? [set ::${table}($name)] : "NULL"} }
proc all {table} { dict values [array get ::$table] }
proc reader {class method key} { proc $class.$method {self} "get \$self $key" }
proc writer {class method key} { proc $class.$method {self value} "put \$self $key \$value" }

foreach class {Block Master Inst Net Layer} { reader $class getName name }
foreach class {Inst Net} { reader $class isDoNotTouch marked; writer $class setDoNotTouch marked }
reader Block getDbUnitsPerMicron dbu
reader Inst getMaster master
reader Inst getLocation location
reader Net isSpecial special
reader Net getSigType use
reader Net getWire wire
reader Net getNonDefaultRule rule
writer Net setNonDefaultRule rule
writer Net setSigType use
writer Inst setPlacementStatus status
writer Inst setSourceType source

set the_db [new Db]
proc ord::get_db {} { return $::the_db }
proc ord::get_db_block {} { return $::the_block }
proc Db.findMaster {self name} { find masters $name }
proc Db.hasHierarchy {self} { return $::hierarchical }
proc Block.getInsts {self} { all insts }
proc Block.getNets {self} { all nets }
proc Block.findInst {self name} { find insts $name }
proc Block.findNet {self name} { find nets $name }
proc Block.findBTerm {self name} { find ports $name }
proc Block.findNonDefaultRule {self name} { find rules $name }

proc odb::dbInst_create {block master name} {
    if {[find insts $name] ne "NULL"} { return NULL }
    set inst [new Inst name $name master $master location {0 0} orient R0 status NONE source NONE marked 0 terms {}]
    foreach pin [get $master pins] {
        dict set ::state($inst) terms $pin [new Term label [list $name $pin] inst $inst net NULL driver ""]
    }
    set ::insts($name) $inst
}
proc odb::dbInst_destroy {inst} {
    foreach term [dict values [get $inst terms]] { $term disconnect }
    unset ::insts([get $inst name])
    rename $inst ""
}
proc Inst.isPlaced {self} { expr {[get $self status] ni {NONE UNPLACED}} }
proc Inst.findITerm {self pin} { expr {[dict exists [get $self terms] $pin] ? [dict get [get $self terms] $pin] : "NULL"} }
proc Inst.setLocation {self x y} {
    if {[get $self status] eq "FIXED"} { error "a fixed instance cannot move" }
    put $self location [list $x $y]
}
proc Inst.setOrient {self orient} {
    # A cell turns about its origin, which takes its lower left corner elsewhere.
    if {$orient ne [get $self orient]} { put $self location {-1 -1} }
    put $self orient $orient
}

proc odb::dbNet_create {block name} {
    if {[find nets $name] ne "NULL"} { return NULL }
    set ::nets($name) [new Net name $name use SIGNAL special 0 marked 0 wire NULL rule NULL terms {}]
}
proc odb::dbNet_destroy {net} {
    foreach port [$net getBTerms] { unset ::ports([lindex [get $port label] 1]) }
    foreach term [dict keys [get $net terms]] { $term disconnect }
    unset ::nets([get $net name])
    rename $net ""
}
proc Net.getITerms {self} { dict keys [dict filter [get $self terms] value _*] }
proc Net.getBTerms {self} { dict keys [dict filter [get $self terms] value NULL] }
proc Net.getFirstOutput {self} {
    foreach term [$self getITerms] { if {[lindex [get $term label] 1] in {Y Q}} { return $term } }
    return NULL
}
proc Net.hierarchicalConnect {self driver load} {
    if {!$::hierarchical} { error "the database is flat" }
    foreach term [list $driver $load] {
        refuse_marked $term
        if {[$term getNet] ne $self} { error "the pin is not on this net" }
    }
    put $load driver [get $driver label]
}

reader Term getNet net
proc refuse_marked {term} {
    foreach object [list [get $term inst] [get $term net]] {
        if {$object ne "NULL" && [get $object marked]} { error "[get $object name] is dont_touch" }
    }
}
proc Term.setSpecial {self} {}
proc Term.disconnect {self} {
    if {[get $self net] eq "NULL"} return
    refuse_marked $self
    dict unset ::state([get $self net]) terms $self
    put $self net NULL
    put $self driver ""
}
proc Term.connect {self net} {
    $self disconnect
    put $self net $net
    refuse_marked $self
    dict set ::state($net) terms $self [get $self inst]
}

proc create_ndr {args} {
    set name [dict get $args -name]
    if {[find rules $name] ne "NULL"} { error "rule $name exists" }
    set ::rules($name) [new Rule name $name widths [dict get $args -width] spacings [dict get $args -spacing]]
}
proc assign_ndr {args} { put $::nets([dict get $args -net]) rule $::rules([dict get $args -ndr]) }
proc global_connect {} { lappend ::calls global_connect }

# Under OpenSTA the timer's commands are the real ones.
if {![llength [info commands all_clocks]]} {
    proc all_clocks {} { return {real virtual} }
    proc get_property {clock name} { dict get {real {sources pin} virtual {sources {}}} $clock $name }
    proc set_propagated_clock {clock} { lappend ::calls "propagate $clock" }
}

# Loading and recording. Names travel in hexadecimal, so that the test shares no quoting with the product.
proc text {hex} { encoding convertfrom utf-8 [binary decode hex $hex] }
proc load_block {name dbu} { set ::the_block [new Block name [text $name] dbu $dbu] }
proc load_master {name args} {
    set ::masters([text $name]) [new Master name [text $name] pins [lmap pin $args {text $pin}]]
}
proc load_inst {name master status x y orient} {
    set inst [odb::dbInst_create $::the_block $::masters([text $master]) [text $name]]
    foreach {key value} [list status $status location [list $x $y] orient $orient] { put $inst $key $value }
}
proc load_net {name special use args} {
    set net [odb::dbNet_create $::the_block [text $name]]
    put $net special $special
    put $net use $use
    foreach {owner pin} [lmap word $args {text $word}] {
        if {$owner eq "PIN"} {
            [set ::ports($pin) [new Term label [list PIN $pin] inst NULL net NULL driver ""]] connect $net
        } else {
            [$::insts($owner) findITerm $pin] connect $net
        }
    }
}
proc dump {path} {
    set rows [lmap call $::calls {list call $call}]
    foreach inst [all insts] {
        lappend rows [list inst [get $inst name] [[get $inst master] getName] [get $inst status] \
            {*}[get $inst location] [get $inst orient] [get $inst source] [get $inst marked]]
    }
    foreach rule [all rules] {
        foreach {layer width} [get $rule widths] {
            lappend rows [list rule [get $rule name] $layer $width [dict get [get $rule spacings] $layer]]
        }
    }
    foreach net [all nets] {
        set rule [get $net rule]
        lappend rows [list net [get $net name] [get $net use] [expr {$rule eq "NULL" ? "" : [get $rule name]}]]
        foreach term [dict keys [get $net terms]] {
            lappend rows [list pin [get $net name] {*}[get $term label] {*}[get $term driver]]
        }
    }
    set file [open $path w]
    foreach row $rows { puts $file [join [lmap word $row {binary encode hex [encoding convertto utf-8 $word]}] ,] }
    close $file
}
