// A PLCnext project with something of every file that the import reads.

const document = (root: string, content: string) =>
  `<?xml version="1.0" encoding="utf-8"?>\n<${root}>${content}\n</${root}>\n`
const meta = (content: string) => document('MetaConfigurationDocument', content)

export const plcnextProject = {
  'PCWE/Plc/Esm/PCWE.esm.config': document(
    'EsmConfigurationDocument',
    `
<Includes><Include path="$ARP_PROJECTS_DIR$/Extra/*.esm.config" /></Includes>
<Tasks>
  <CyclicTask name="Fast_Cycle" stackSize="0" priority="3" cycleTime="2500000" watchdogTime="20000000000" executionTimeThreshold="0" />
  <PreDefinedEventTask name="01" eventName="Arp.Plc.Esm.OnColdStart" confirmed="false" priority="0" watchdogTime="0" stackSize="4096" />
</Tasks>
<EsmTaskRelations><EsmTaskRelation esmName="ESM2" taskname="Fast_Cycle" /></EsmTaskRelations>
<Programs>
  <Program name="Filler1" programType="FillerProgram" componentName="Line.Bottling-1" />
  <Program name="Main" programType="Main" componentName="Arp.Plc.Eclr" />
  <Program name="Spare" programType="Main" componentName="Arp.Plc.Eclr" />
</Programs>
<TaskProgramRelations>
  <TaskProgramRelation taskName="Fast_Cycle" programName="Line.Bottling-1/Filler1" order="10" />
  <TaskProgramRelation taskName="Fast_Cycle" programName="Arp.Plc.Eclr/Main" order="9" />
</TaskProgramRelations>`,
  ),
  'Extra/idle.esm.config': document(
    'EsmConfigurationDocument',
    '<Tasks><IdleTask name="Background" watchdogTime="0" /></Tasks>',
  ),
  'PCWE/Plc/Gds/wiring.xml': document(
    'GdsConfigurationDocument',
    `
<ComponentTaskRelations><ComponentTaskRelation componentName="Line.Bottling-1" taskName="Fast_Cycle" /></ComponentTaskRelations>
<Connectors>
  <Connector startPort="Arp.Io.AxlC/0.IN01" endPort="Line.Bottling-1/Filler1.Start" />
  <Connector startPort="Line.Bottling-1/Filler1.Count" endPort="Arp.Plc.Eclr/Main.Bottles" />
  <Connector startPort="Arp.Plc.Eclr/Lamp" endPort="Arp.Io.AxlC/1.OUT00" />
  <Connector startPort="Arp.Io.PnD/PND_S1_INPUTS" endPort="Arp.Plc.Eclr/Main.Frame" />
  <Connector startPort="Line.Bottling-1/Mode" endPort="Arp.Plc.Eclr/Main.Mode" />
  <Connector startPort="Arp.Io.AxlC/AXIO_DIAG_STATUS_REG_RUN" endPort="Arp.Plc.Eclr/AXIO_DIAG_STATUS_REG_RUN" />
</Connectors>`,
  ),
  'PCWE/Plc/Plm/pcwe.plm.config': document(
    'PlmConfigurationDocument',
    `
<Libraries><Library name="Line" binaryPath="$ARP_PROJECTS_DIR$/Line/libLine.so"><Dependencies /></Library></Libraries>
<Components><Component name="Line.Bottling-1" type="Line.Bottling" library="Line"><Settings path="" /></Component></Components>`,
  ),
  'PCWE/daemon.acf.config': document(
    'AcfConfigurationDocument',
    '\n<Processes><Process name="Daemon" binaryPath="/opt/daemon" /></Processes>',
  ),
  'PCWE/Plc/Meta/PCWE.meta.config': meta('<Includes><Include path="..\\..\\..\\Line\\Line.libmeta" /></Includes>'),
  'Line/Line.libmeta': meta(`<Library name="Line" applicationDomain="CPLUSPLUS">
<TypeIncludes><Include path="Line.typemeta" /></TypeIncludes>
<ComponentIncludes><Include path="Bottling/Bottling.compmeta" /></ComponentIncludes></Library>`),
  'Line/Line.typemeta': meta(`<Types>
<Struct type="Recipe"><Fields><Field name="Label" type="StaticString&lt;20&gt;" /><Field name="Valves" type="Valve" dimensions="2" /></Fields></Struct>
<Struct type="Valve"><Fields><Field name="Open" type="boolean" dimensions="1" /></Fields></Struct></Types>`),
  'Line/Bottling/Bottling.compmeta': meta(`<Component type="Bottling">
<ProgramIncludes><Include path="Filler.progmeta" /></ProgramIncludes>
<Ports><Port name="Mode" type="int16" attributes="Output|Opc" /></Ports></Component>`),
  'Line/Bottling/Filler.progmeta': meta(`<Program type="FillerProgram"><Ports>
<Port name="Start" type="boolean" attributes="Input|Ehmi" dimensions="" />
<Port name="Count" type="uint32" attributes="Output|Retain|Opc|Proficloud" />
<Port name="Recipe" type="Line::FillerProgram::Recipe" attributes="Opc" />
<Port name="Grid" type="float64" attributes="Input" dimensions="2,3" />
<Port name="Alien" type="Elsewhere" attributes="Input" /></Ports></Program>`),
  'PCWE/Services/Ehmi/ehmi/data.dictionary.json': JSON.stringify({
    title: 'DataDictionary',
    HmiVariables2: { 'Arp.Plc.Eclr/Lamp': { Type: 'BOOL', InitValue: 'true' } },
  }),
  'PCWE/Services/DataLogger/bottles.config': document(
    'DataLoggerConfigDocument',
    `
<General name="0E68" samplingInterval ="50ms" publishInterval="1s" bufferCapacity="100" />
<Datasink type="db" dst="/opt/plcnext/bottles.db" rollover="true" maxFiles="3" storeChangesOnly="TRUE" tsfmt="Iso8601" />
<Variables><Variable name="Line.Bottling-1/Filler1.Count" /><Variable name="Arp.Plc.Eclr/Main.Axes[2].Speed" /></Variables>
<TriggerCondition postCycles="200" taskContext="Fast_Cycle">
  <RpnItem type="Variable">Line.Bottling-1/Filler1.Recipe.Label</RpnItem><RpnItem type="Constant">01</RpnItem><RpnItem type="Operation">Equals</RpnItem>
</TriggerCondition>`,
  ),
  'PCWE/Services/NotificationLogger/line.config': document(
    'NotificationLoggerConfigurationDocument',
    `
<Archives><Archive name="Line_Events">
  <Notifications><Notification name="Line" /></Notifications>
  <ExclusionFilter><And><Severity Operator="LE" Threshold="Info" /><Not><SenderName Regex="Filler\\d+" /></Not></And></ExclusionFilter>
  <Storage><SizeLimitation><FileSizeLimitation MaxFileSize="1048576" /></SizeLimitation>
  <SizeReduction><DeleteOldestEntires NumberOfEntriesToDelete="8" /></SizeReduction></Storage>
</Archive></Archives>`,
  ),
  'PCWE/System/Um/Ldap.config': document(
    'LdapConfigurationDocument',
    `
<LdapServer hostname="directory.example.org" order="1" timeout="5s">
  <LdapSecurityOptions tlsEnabled="true" useStartTls="false" trustStore="" />
  <LdapSearchOptions baseDN="dc=example,dc=org" searchFilter="(&amp;(uid=$$USER$$))" />
  <LdapLoginOptions bindDN="cn=reader,dc=example,dc=org" bindPassword="00E68" />
  <GroupMappings><GroupMapping ldapGroup="cn=staff,dc=example,dc=org" localRole="Viewer" /></GroupMappings>
</LdapServer>`,
  ),
  ...Object.fromEntries(
    [
      ['Custom', '<CpuLoadEventSub name="Full.Load.Warn" upperThresh="80" />'],
      [
        'Default',
        '<CpuLoadEventSub name="Full.Load.Warn" cpu="$ARP_EXT_ARBITRARY_CORE_MASK$" upperThresh="95" upperDur="1000ms" />',
      ],
    ].map(([name, entry]) => [
      `PCWE/System/Monitoring/${name}.wdg.config`,
      document(
        'SystemWatchdogConfigDocument',
        `<SystemWatchdogConfig><MonitorEventSubscriptions><CpuLoadEventSubscriptions>${entry}</CpuLoadEventSubscriptions></MonitorEventSubscriptions>
<DiagnosticSets><DiagnosticSet name="ext_cpu" cpuLoads="true" lttng="true" /></DiagnosticSets></SystemWatchdogConfig>`,
      ),
    ]),
  ),
  'PCWE/Services/OpcUA/PCWE.opcua.config': document(
    'OpcUAConfigurationDocument',
    `
<NodeName>line-1</NodeName>
<ServerCertificate><SelfSigned><SubjectAlternativeName><DnsName>line-1.example.org</DnsName></SubjectAlternativeName>
<SubjectAlternativeName><NotSet /></SubjectAlternativeName></SelfSigned></ServerCertificate>
<GdsPortsToProvide><All /></GdsPortsToProvide>
<SecuritySettings ApplicationAuthentication="false"><Basic256Sha256 /></SecuritySettings>`,
  ),
  'PCWE/Plc/Eclr/BootProject.img': '\0\x01\x02',
}
