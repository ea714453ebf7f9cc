<?xml version="1.0" encoding="UTF-8"?>
<!-- The first parameter of deposit and the balance must not reach its result. -->
<riflspec>
  <interfacespec>
    <assignable handle="money">
      <category name="amounts">
        <source><parameter class="LAccount;" method="deposit(II)I" parameter="1"/></source>
        <source><field class="LAccount;" name="balance"/></source>
      </category>
    </assignable>
    <assignable handle="receipt">
      <sink><returnvalue class="LAccount;" method="deposit(II)I"/></sink>
    </assignable>
  </interfacespec>
  <domains>
    <domain name="low"/>
    <domain name="high"/>
  </domains>
  <flowrelation>
    <flow from="low" to="high"/>
  </flowrelation>
  <domainassignment>
    <assign handle="money" domain="high"/>
    <assign handle="receipt" domain="low"/>
  </domainassignment>
</riflspec>
