# As much of OpenROAD's database as the hand-off uses. It refuses what OpenROAD refuses, and `dump` records
# the outcome. Objects are commands, as OpenROAD's are; a method that is not here is an error.

namespace eval odb {}
namespace eval ord {}
set hierarchical 0
set calls {}
set module_ports 0
set count 0

proc new {class args} {
    set self _[incr ::count]_p_odb__db$class
    regsub {^[IB]Term$} $class Term class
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
proc Block.getTech {self} { return $::the_tech }
proc Block.getTopModule {self} { return top }
set the_tech [new Tech]
proc Tech.findNonDefaultRule {self name} { return NULL }

proc odb::dbStringProperty_find {block name} { find properties $name }
proc odb::dbStringProperty_create {block name value} { set ::properties($name) [new Property value $value] }
reader Property getValue value
writer Property setValue value

proc odb::dbInst_create {block master name} {
    if {[find insts $name] ne "NULL"} { return NULL }
    set inst [new Inst name $name master $master location {0 0} orient R0 status NONE source NONE marked 0 terms {}]
    foreach pin [get $master pins] {
        dict set ::state($inst) terms $pin [new ITerm label [list $name $pin] inst $inst net NULL modnet NULL]
    }
    set ::insts($name) $inst
}
proc odb::dbInst_destroy {inst} {
    foreach term [dict values [get $inst terms]] { $term disconnect }
    unset ::insts([get $inst name])
    rename $inst ""
}
# A name's part before its last slash is its module, and the cells that the script adds are in the top one.
proc Inst.getModule {self} {
    module_above [get $self name]
}
proc module_above {name} {
    if {!$::hierarchical || ![regexp {^(.*[^\\])/} $name -> path]} { return top }
    if {![info exists ::modules($path)]} { set ::modules($path) [new Module name $path] }
    return $::modules($path)
}
proc Module.getModInst {self} { return $self }
proc Module.getParent {self} { module_above [get $self name] }
proc Inst.swapMaster {self master} { put $self master $master; return 1 }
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
proc module_of {term} { expr {[get $term inst] eq "NULL" ? "top" : [[get $term inst] getModule]} }
# One object stands for a module net and all that its ports join it to.
proc Net.hierarchicalConnect {self driver load} {
    if {!$::hierarchical} { error "the database is flat" }
    foreach term [list $driver $load] {
        if {[$term getNet] ne $self} { error "the pin is not on this net" }
    }
    set modules [list [module_of $driver] [module_of $load]]
    if {$modules eq {top top} && [$driver getModNet] eq "NULL" && [$load getModNet] eq "NULL"} {
        lappend ::calls "lose [get $load label]"
        return
    }
    if {[$driver getModNet] eq "NULL"} { put $driver modnet [new ModNet] }
    if {[$load getModNet] eq "NULL" && [module_of $load] ne [module_of $driver]} { incr ::module_ports }
    # The net's other pins in the modules on the way are joined too, if they are on it by now.
    foreach term [dict keys [get $self terms]] {
        if {[module_of $term] ni $modules || [$term getModNet] eq [$driver getModNet]} continue
        refuse_marked $term
        put $term modnet [$driver getModNet]
    }
}
proc ModNet.getModITerms {self} {}
proc ModNet.getModBTerms {self} {}

reader Term getInst inst
reader Term getModNet modnet
proc Term.getName {self} { join [get $self label] / }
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
    put $self modnet NULL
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
            [set ::ports($pin) [new BTerm label [list PIN $pin] inst NULL net NULL modnet NULL]] connect $net
        } else {
            [$::insts($owner) findITerm $pin] connect $net
        }
    }
}
proc dump {path} {
    set rows [lmap call $::calls {list call $call}]
    lappend rows [list ports $::module_ports]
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
            lappend rows [list pin [get $net name] {*}[get $term label] [get $term modnet]]
        }
    }
    set file [open $path w]
    foreach row $rows { puts $file [join [lmap word $row {binary encode hex [encoding convertto utf-8 $word]}] ,] }
    close $file
}
