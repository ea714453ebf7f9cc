<?xml version="1.0" encoding="UTF-8"?>
<riflspec>
  <interfacespec>
    <assignable handle="secrets">
      <category name="secrets">
        <source><parameter class="Lrifl/Parameter;" method="leakData(II)I" parameter="1"/></source>
        <source><parameter class="Lrifl/Parameter;" method="safe(II)I" parameter="1"/></source>
        <source><returnvalue class="Llib/Env;" method="secret()I"/></source>
      </category>
    </assignable>
    <assignable handle="serial">
      <source><field class="Llib/Device;" name="serial"/></source>
    </assignable>
    <assignable handle="staff">
      <category name="staff">
        <sink><parameter class="Lrifl/Domains;" method="audit(I)V" parameter="1"/></sink>
        <sink><parameter class="Llib/Device;" method="post(II)V" parameter="1"/></sink>
      </category>
    </assignable>
    <assignable handle="outputs">
      <category name="outputs">
        <sink><returnvalue class="Lrifl/Parameter;" method="leakData(II)I"/></sink>
        <sink><returnvalue class="Lrifl/Parameter;" method="safe(II)I"/></sink>
        <sink><parameter class="Llib/Env;" method="send(I)V" parameter="1"/></sink>
      </category>
    </assignable>
  </interfacespec>
  <domains>
    <domain name="public"/>
    <domain name="internal"/>
    <domain name="secret"/>
  </domains>
  <flowrelation>
    <flow from="public" to="internal"/>
    <flow from="internal" to="secret"/>
    <flow from="public" to="secret"/>
  </flowrelation>
  <domainassignment>
    <assign handle="secrets" domain="secret"/>
    <assign handle="serial" domain="internal"/>
    <assign handle="staff" domain="internal"/>
    <assign handle="outputs" domain="public"/>
  </domainassignment>
</riflspec>
