<manifest xmlns:android="http://schemas.android.com/apk/res/android" package="com.example.weather">
    <application>
        <activity android:name=".Forecast" android:exported="true"/>
    </application>
</manifest>
