<?xml version="1.0"?>
<!-- Made up. After a fire, sprinklers and then an alarm may fail. Both need power. -->
<opsa-mef>
  <define-initiating-event name="fire" event-tree="after_fire"/>
  <define-event-tree name="after_fire">
    <define-functional-event name="sprinklers"/>
    <define-functional-event name="alarm"/>
    <define-sequence name="put_out"/>
    <define-sequence name="evacuated"/>
    <define-sequence name="unwarned"/>
    <initial-state>
      <fork functional-event="sprinklers">
        <path state="work">
          <collect-formula> <not> <gate name="no_water"/> </not> </collect-formula>
          <sequence name="put_out"/>
        </path>
        <path state="fail">
          <collect-formula> <gate name="no_water"/> </collect-formula>
          <fork functional-event="alarm">
            <path state="works">
              <collect-formula> <not> <gate name="no_alarm"/> </not> </collect-formula>
              <sequence name="evacuated"/>
            </path>
            <path state="fails">
              <collect-formula> <gate name="no_alarm"/> </collect-formula>
              <sequence name="unwarned"/>
            </path>
          </fork>
        </path>
      </fork>
    </initial-state>
  </define-event-tree>
  <define-fault-tree name="building">
    <define-gate name="no_water">
      <or> <basic-event name="pump"/> <basic-event name="power"/> </or>
    </define-gate>
    <define-gate name="no_alarm">
      <or> <basic-event name="detector"/> <basic-event name="power"/> </or>
    </define-gate>
    <define-basic-event name="pump"> <float value="0.02"/> </define-basic-event>
    <define-basic-event name="detector"> <float value="0.05"/> </define-basic-event>
    <define-basic-event name="power">
      <lognormal-deviate> <float value="0.001"/> <float value="3"/> <float value="0.95"/> </lognormal-deviate>
    </define-basic-event>
  </define-fault-tree>
</opsa-mef>
